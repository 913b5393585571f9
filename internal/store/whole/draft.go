package whole

import (
	"errors"
	"fmt"
	"hash/crc32"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"time"
)

// drafts holds this process's named drafts. The lock also spans each
// publication, so that Abandon cannot fall between a link and its rename.
var drafts = struct {
	sync.Mutex
	named map[*File]bool
}{named: map[*File]bool{}}

// Abandon removes every draft and blocks further ones. It is for a process
// that is about to exit without running its deferred calls.
func Abandon() {
	drafts.Lock()
	for f := range drafts.named {
		removeDraft(f.file, f.draft)
	}
}

// ownPrefix starts the names of this machine's drafts.
var ownPrefix = sync.OnceValue(func() string {
	host, _ := os.Hostname() // without a name, machines only share a prefix
	return fmt.Sprintf(".geokern-%08x-", crc32.ChecksumIEEE([]byte(host)))
})

// sweep removes the drafts in folder that no living process holds. Some cluster
// file systems do not share locks, so another machine's draft must also be a day old.
func sweep(folder string) {
	dir, err := os.Open(folder)
	if err != nil {
		return
	}
	defer dir.Close()
	for err == nil {
		var names []string
		names, err = dir.Readdirnames(1024)
		for _, name := range names {
			if !strings.HasPrefix(name, ".geokern-") || !strings.HasSuffix(name, ".draft") {
				continue
			}
			path := filepath.Join(folder, name)
			if info, err := os.Lstat(path); err == nil && (strings.HasPrefix(name, ownPrefix()) || time.Since(info.ModTime()) > 24*time.Hour) {
				removeAbandoned(path)
			}
		}
	}
}

// claim gives the draft a name that take does not find in use. The caller holds the drafts lock.
func (f *File) claim(take func(name string) error) (err error) {
	for range 8 { // a sweep can remove a name before its lock is taken
		name := filepath.Join(filepath.Dir(f.target), fmt.Sprintf("%s%016x.draft", ownPrefix(), rand.Uint64()))
		if err = take(name); err == nil {
			f.draft, drafts.named[f] = name, true
		}
		if !errors.Is(err, fs.ErrExist) {
			break
		}
	}
	return err
}

func (f *File) openNamed(mode fs.FileMode) error {
	drafts.Lock()
	defer drafts.Unlock()
	return f.claim(func(name string) error {
		file, err := os.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode)
		if err != nil {
			return err
		}
		if !hold(file, name) {
			file.Close()
			return fs.ErrExist
		}
		f.file = file
		return nil
	})
}

func (f *File) publish() error {
	drafts.Lock()
	defer drafts.Unlock()
	if f.draft == "" {
		// A new name appears in one step. No call links over an old one, so that
		// takes two; a kill between them leaves a complete draft for sweep.
		if err := link(f.file, f.target); !errors.Is(err, fs.ErrExist) {
			return err
		}
		if err := f.claim(func(name string) error { return link(f.file, name) }); err != nil {
			return err
		}
	}
	if err := renameDraft(f.file, f.draft, f.target); err != nil {
		return err
	}
	f.draft = ""
	return nil
}

// drop releases the draft. The caller holds the drafts lock.
func (f *File) drop() {
	if f.draft != "" {
		removeDraft(f.file, f.draft)
	}
	delete(drafts.named, f)
	f.file.Close()
}
