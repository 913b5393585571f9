package whole

import (
	"errors"
	"fmt"
	"hash/crc64"
	"io/fs"
	"os"
	"path/filepath"
	"sync"
)

// draftSlots is how many processes can hold a named draft of one target. Fixed
// names let a later write find abandoned drafts without listing the folder.
const draftSlots = 16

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

// draftName hashes the target's name, which may already be as long as a name can be.
func draftName(target string, slot int) string {
	sum := crc64.Checksum([]byte(filepath.Base(target)), crc64.MakeTable(crc64.ISO))
	return filepath.Join(filepath.Dir(target), fmt.Sprintf(".geokern-%016x-%d.draft", sum, slot))
}

// sweep removes the drafts of target that no living process holds.
func sweep(target string) {
	for slot := range draftSlots {
		removeAbandoned(draftName(target, slot))
	}
}

// claim gives the draft the first name that take does not find in use.
// The caller holds the drafts lock.
func (f *File) claim(take func(name string) error) error {
	for slot := range draftSlots {
		name := draftName(f.target, slot)
		err := take(name)
		if errors.Is(err, fs.ErrExist) {
			continue
		}
		if err == nil {
			f.draft = name
			drafts.named[f] = true
		}
		return err
	}
	return fmt.Errorf("%d drafts of it exist; if nothing else is writing it, remove the .geokern-*.draft files beside it", draftSlots)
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
