package pages

import (
	"sync/atomic"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// A large page takes about a tenth of a millisecond, and as many small ones take one. But it takes
// several where the system must first compact memory, or get it back from a virtual machine's host.
const slowPage = 2 * time.Millisecond

// slow is set once a large page has been, after which none is asked for.
var slow atomic.Bool

// enlarge takes zeros. All its calls are only advice, so they may fail.
func enlarge(start unsafe.Pointer, bytes uintptr) {
	if slow.Load() {
		return
	}
	// The heap is mapped in multiples of a large page, so the ends may reach into their neighbours.
	from, to := uintptr(start)&^(large-1), (uintptr(start)+bytes+large-1)&^(large-1)
	began := time.Now()
	advise(to-large, to, unix.MADV_HUGEPAGE)
	advise(to-large, to, unix.MADV_POPULATE_WRITE)
	if time.Since(began) > slowPage {
		slow.Store(true)
		return
	}
	if bytes >= 4*large {
		// Pages that the heap has used before may be small, so they are given back; they return as zeros.
		advise(from+large, to-large, unix.MADV_DONTNEED)
	}
	advise(from, to, unix.MADV_HUGEPAGE)
}

func advise(from, to, advice uintptr) {
	_, _, _ = unix.Syscall(unix.SYS_MADVISE, from, to-from, advice)
}
