package pages

import (
	"unsafe"

	"golang.org/x/sys/unix"
)

// enlarge takes zeros. Both calls are only advice, so they may fail.
func enlarge(start unsafe.Pointer, bytes uintptr) {
	from, to := uintptr(start), uintptr(start)+bytes
	if bytes >= 8*large {
		// Pages that the heap has used before may be small, so they are given back; they return as zeros.
		advise((from+large-1)&^(large-1), to&^(large-1), unix.MADV_DONTNEED)
	}
	// The heap is mapped in multiples of a large page, so the ends may reach into their neighbours.
	advise(from&^(large-1), (to+large-1)&^(large-1), unix.MADV_HUGEPAGE)
}

func advise(from, to, advice uintptr) {
	if from < to {
		_, _, _ = unix.Syscall(unix.SYS_MADVISE, from, to-from, advice)
	}
}
