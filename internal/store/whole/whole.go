// Package whole writes a file completely or not at all. Until Commit, the
// name keeps its old content, whatever happens to the disk or the process.
//
// On Linux the draft has no name, so a killed process leaves nothing behind.
// Elsewhere, and on file systems without O_TMPFILE, the draft is a hidden file
// beside the target; the next write to that folder removes an abandoned one.
package whole

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
)

// maxLinks is the longest chain of symbolic links followed, as in Linux.
const maxLinks = 40

// File is a draft that replaces its target on Commit. Its writes are not
// buffered. Devices, pipes and /dev/stdout have no old content to protect and
// are written directly.
type File struct {
	file   *os.File
	path   string // as the user gave it, for messages
	target string // after symbolic links; empty when writing directly
	draft  string // the draft's name; empty while it has none
	ended  bool
}

// Write replaces path by what fill writes, through a buffer. If fill fails or
// ctx ends first, path is left as it was; once ctx has ended, writes fail.
func Write(ctx context.Context, path string, fill func(io.Writer) error) error {
	f, err := Create(path)
	if err != nil {
		return err
	}
	defer f.Discard()
	buffer := bufio.NewWriterSize(watchedWriter{ctx, f}, 1<<16)
	if err := fill(buffer); err != nil {
		return err
	}
	if err := buffer.Flush(); err != nil {
		return err
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	return f.Commit()
}

// WriteBytes replaces path by data.
func WriteBytes(ctx context.Context, path string, data []byte) error {
	return Write(ctx, path, func(w io.Writer) error {
		_, err := w.Write(data)
		return err
	})
}

type watchedWriter struct {
	ctx context.Context
	w   io.Writer
}

func (w watchedWriter) Write(p []byte) (int, error) {
	if err := w.ctx.Err(); err != nil {
		return 0, err
	}
	return w.w.Write(p)
}

// Check reports why path could not be written, so that long work can fail
// before it starts. It leaves path as it is, and does not open pipes or devices.
func Check(path string) error {
	if _, direct, err := Resolve(path); err != nil || direct {
		return err
	}
	f, err := Create(path)
	if err != nil {
		return err
	}
	f.Discard()
	return nil
}

// Create starts a draft of path. Defer Discard, and end with Commit.
func Create(path string) (*File, error) { return create(path, true) }

func create(path string, tryUnnamed bool) (*File, error) {
	target, direct, err := Resolve(path)
	if err != nil {
		return nil, err
	}
	f := &File{path: path}
	if direct {
		if f.file, err = openDirect(target); err != nil {
			return nil, failure(path, err)
		}
		return f, nil
	}
	f.target = target
	mode := fs.FileMode(0o666)
	old, statErr := os.Stat(target)
	if statErr == nil {
		// A rename needs only the folder's permission and would override the file's.
		if err := writable(target); err != nil {
			return nil, failure(path, err)
		}
		mode = 0o600
	}
	sweep(filepath.Dir(target))
	if tryUnnamed {
		f.file = openUnnamed(filepath.Dir(target), mode)
	}
	if f.file == nil {
		if err := f.openNamed(mode); err != nil {
			return nil, failure(path, err)
		}
	}
	if statErr == nil {
		inherit(f.file, old)
	}
	return f, nil
}

// Resolve follows symbolic links, dangling ones too, to the absolute name that
// a write to path would replace. direct is true for a device, a pipe or an open
// descriptor, which is written in place.
func Resolve(path string) (target string, direct bool, err error) {
	if path == "" {
		return "", false, errors.New("cannot write a file with an empty name")
	}
	target = path
	for range maxLinks {
		if _, ok := descriptor(target); ok {
			return target, true, nil
		}
		info, err := os.Lstat(target)
		switch {
		case err != nil && !errors.Is(err, fs.ErrNotExist):
			return "", false, failure(path, err)
		case err == nil && info.IsDir():
			return "", false, fmt.Errorf("cannot write %s: it is a folder", path)
		case err == nil && info.Mode()&fs.ModeSymlink == 0 && !info.Mode().IsRegular():
			return target, true, nil
		}
		exists := err == nil
		// Split, unlike Dir, keeps "link/..", which only the file system can settle.
		given, name := filepath.Split(target)
		folder, err := realFolder(given)
		if err != nil {
			if errors.Is(err, fs.ErrNotExist) {
				err = fmt.Errorf("the folder %s does not exist", filepath.Clean(given))
			}
			return "", false, failure(path, err)
		}
		target = filepath.Join(folder, name)
		if !exists || info.Mode().IsRegular() {
			return target, false, nil
		}
		if target, err = os.Readlink(target); err != nil {
			return "", false, failure(path, err)
		}
		if !filepath.IsAbs(target) {
			target = strings.TrimSuffix(folder, string(filepath.Separator)) + string(filepath.Separator) + target
		}
	}
	return "", false, fmt.Errorf("cannot write %s: too many symbolic links", path)
}

func realFolder(folder string) (string, error) {
	folder, err := filepath.EvalSymlinks(folder + ".")
	if err != nil || filepath.IsAbs(folder) {
		return folder, err
	}
	here, err := os.Getwd()
	if err != nil {
		return "", err
	}
	here, err = filepath.EvalSymlinks(here)
	return filepath.Join(here, folder), err
}

// Write appends to the draft.
func (f *File) Write(p []byte) (int, error) {
	n, err := f.file.Write(p)
	return n, failure(f.path, err)
}

// WriteAt overwrites part of the draft. It fails on a pipe.
func (f *File) WriteAt(p []byte, offset int64) (int, error) {
	n, err := f.file.WriteAt(p, offset)
	return n, failure(f.path, err)
}

// Commit puts the draft on the disk and then under its name.
func (f *File) Commit() error {
	if f.ended {
		return failure(f.path, fs.ErrClosed)
	}
	if f.target == "" {
		f.ended = true
		return failure(f.path, f.file.Close())
	}
	defer f.Discard()
	// Network file systems report a full disk no earlier than this.
	if err := f.file.Sync(); err != nil && !errors.Is(err, errors.ErrUnsupported) {
		return failure(f.path, err)
	}
	return failure(f.path, f.publish())
}

// Discard drops the draft. After Commit it does nothing.
func (f *File) Discard() {
	if f.ended {
		return
	}
	f.ended = true
	drafts.Lock()
	defer drafts.Unlock()
	f.drop()
}

// failure names the user's path in place of the draft's.
func failure(path string, err error) error {
	if err == nil {
		return nil
	}
	if e, ok := errors.AsType[*fs.PathError](err); ok {
		err = e.Err
	} else if e, ok := errors.AsType[*os.LinkError](err); ok {
		err = e.Err
	}
	return fmt.Errorf("cannot write %s: %w", path, err)
}
