package table

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"runtime"
)

const maxSpool = 16 << 30

// spool stores the content in a temporary file that lasts as long as f. On
// Linux it loses its name at once, so that a kill leaves nothing.
func (f *File) spool() (file *os.File, size int64, err error) {
	if file, err = os.CreateTemp("", "geokern-*"); err != nil {
		return nil, 0, spoolFailure(err)
	}
	f.closers = append(f.closers, func() { file.Close(); os.Remove(file.Name()) })
	if pathTo(file) != file.Name() {
		os.Remove(file.Name())
	}
	size, err = io.Copy(file, io.LimitReader(f.content(), maxSpool+1))
	if size > maxSpool {
		err = fmt.Errorf("unpacked, it is over the limit of %d GiB for a temporary copy; give it as a plain file", maxSpool>>30)
	}
	if e, ok := errors.AsType[*fs.PathError](err); ok && e.Path == file.Name() {
		err = spoolFailure(err)
	}
	return file, size, err
}

func spoolFailure(err error) error {
	if e, ok := errors.AsType[*fs.PathError](err); ok {
		err = e.Err
	}
	return fmt.Errorf("cannot keep a temporary copy in %s (%w); give a plain file, or name another folder in TMPDIR", os.TempDir(), err)
}

// pathTo returns a path that opens the file anew: on Linux one that needs no name.
func pathTo(file *os.File) string {
	path := fmt.Sprint("/proc/self/fd/", file.Fd())
	if _, err := os.Stat(path); runtime.GOOS != "linux" || err != nil {
		return file.Name()
	}
	return path
}

// Copy stores the decompressed content of a file that cannot be reopened, and
// returns a path to it. Like Raw, it is for the planning function, until that returns.
func (f *File) Copy() (path string, err error) {
	f.rawTaken = true
	file, _, err := f.spool()
	if err != nil {
		return "", named(f.Name, err)
	}
	return pathTo(file), nil
}
