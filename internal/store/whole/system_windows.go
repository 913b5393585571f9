package whole

import (
	"errors"
	"io/fs"
	"os"
	"strings"

	"golang.org/x/sys/windows"
)

// Windows neither removes nor renames a file that is open, so an open draft
// is safe from sweeps, and is closed before it moves.

func descriptor(path string) (int, bool) {
	return 0, strings.EqualFold(path, "NUL") || strings.EqualFold(path, "CON") || strings.HasPrefix(path, `\\.\pipe\`)
}

func openDirect(path string) (*os.File, error) { return os.OpenFile(path, os.O_WRONLY, 0) }

func writable(path string) error {
	file, err := os.OpenFile(path, os.O_WRONLY, 0)
	if err != nil {
		return err
	}
	return file.Close()
}

func inherit(*os.File, fs.FileInfo) {}

// hold keeps a second writer from a resumable draft, by locking a byte past any real end.
func hold(file *os.File, _ string) bool {
	const flags = windows.LOCKFILE_EXCLUSIVE_LOCK | windows.LOCKFILE_FAIL_IMMEDIATELY
	err := windows.LockFileEx(windows.Handle(file.Fd()), flags, 0, 1, 0, &windows.Overlapped{OffsetHigh: 1 << 30})
	return !errors.Is(err, windows.ERROR_LOCK_VIOLATION)
}

func removeAbandoned(name string) { os.Remove(name) }

func renameDraft(file *os.File, draft, target string) error {
	if err := file.Close(); err != nil {
		return err
	}
	return os.Rename(draft, target)
}

func removeDraft(file *os.File, draft string) {
	file.Close()
	os.Remove(draft)
}
