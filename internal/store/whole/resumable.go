package whole

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
)

// Resumable is a hidden draft that outlives its process, for content that is
// too costly to make twice. One process holds it at a time.
type Resumable struct {
	*os.File
	target string
}

// Resume opens the draft of path, empty or as an earlier run left it.
func Resume(path string) (*Resumable, error) {
	target, direct, err := Resolve(path)
	if err != nil {
		return nil, err
	}
	if direct {
		return nil, failure(path, errors.New("it is not a regular file"))
	}
	name := filepath.Join(filepath.Dir(target), "."+filepath.Base(target)+".part")
	file, err := os.OpenFile(name, os.O_RDWR|os.O_CREATE, 0o666)
	if err != nil {
		return nil, failure(path, err)
	}
	if !hold(file, name) {
		file.Close()
		return nil, fmt.Errorf("another process is writing %s", path)
	}
	return &Resumable{file, target}, nil
}

// Commit puts the draft under its name.
func (r *Resumable) Commit() error {
	if err := r.Sync(); err != nil {
		return failure(r.target, err)
	}
	return failure(r.target, renameDraft(r.File, r.Name(), r.target))
}

// Close keeps a draft that has content, and removes an empty one.
func (r *Resumable) Close() {
	if info, err := r.Stat(); err == nil && info.Size() == 0 {
		removeDraft(r.File, r.Name())
	}
	r.File.Close()
}
