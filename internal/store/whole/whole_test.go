package whole

import (
	"context"
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

func oldFile(t *testing.T) string {
	path := filepath.Join(t.TempDir(), "result.csv")
	must(t, os.WriteFile(path, []byte("old"), 0o666))
	return path
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// expect checks a file's content, and how many names its folder holds.
func expect(t *testing.T, path, content string, names int) {
	t.Helper()
	if got, err := os.ReadFile(path); string(got) != content {
		t.Errorf("the file holds %.20q (%v), want %q", got, err, content)
	}
	if entries, _ := os.ReadDir(filepath.Dir(path)); len(entries) != names {
		t.Errorf("the folder holds %v, want %d names", entries, names)
	}
}

func TestOnlyCommitReplaces(t *testing.T) {
	for _, unnamed := range []bool{true, false} {
		path := oldFile(t)
		var drafts [3]*File
		for i := range drafts {
			var err error
			drafts[i], err = create(path, unnamed)
			must(t, err)
			_, err = drafts[i].Write([]byte{'a' + byte(i), '-'})
			must(t, err)
		}
		_, err := drafts[0].WriteAt([]byte("!"), 1)
		must(t, err)
		drafts[2].Discard()
		if got, _ := os.ReadFile(path); string(got) != "old" {
			t.Errorf("before any commit the file holds %q", got)
		}
		must(t, drafts[1].Commit())
		must(t, drafts[0].Commit())
		drafts[0].Discard()
		if drafts[2].Commit() == nil {
			t.Error("a discarded draft was committed")
		}
		expect(t, path, "a!", 1)
	}
}

func TestFailureAndCancellationKeepTheOldFile(t *testing.T) {
	path := oldFile(t)
	err := Write(t.Context(), path, func(w io.Writer) error {
		_, _ = w.Write(make([]byte, 1<<17))
		return io.ErrNoProgress
	})
	if !errors.Is(err, io.ErrNoProgress) {
		t.Errorf("error %v", err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	err = Write(ctx, path, func(w io.Writer) error {
		_, err := w.Write(make([]byte, 1<<17))
		cancel()
		return err
	})
	if !errors.Is(err, context.Canceled) {
		t.Errorf("error %v", err)
	}
	must(t, Check(path))
	expect(t, path, "old", 1)
}

func TestAWriteSweepsItsFolderOfAbandonedDrafts(t *testing.T) {
	path, yesterday := oldFile(t), time.Now().Add(-25*time.Hour)
	t.Chdir(filepath.Dir(path))
	for _, name := range []string{ownPrefix() + "1.draft", ".geokern-other-old.draft", ".geokern-other-new.draft"} {
		must(t, os.WriteFile(name, []byte("half"), 0o666))
	}
	must(t, os.Chtimes(".geokern-other-old.draft", yesterday, yesterday))
	must(t, WriteBytes(t.Context(), path, []byte("new")))
	must(t, os.Remove(".geokern-other-new.draft")) // its machine may still be writing it
	expect(t, path, "new", 1)
}

func TestCheckSaysWhy(t *testing.T) {
	folder := t.TempDir()
	for path, phrase := range map[string]string{
		folder:                               "is a folder",
		filepath.Join(folder, "no", "a.csv"): "does not exist",
		"":                                   "empty name",
	} {
		if err := Check(path); err == nil || !strings.Contains(err.Error(), phrase) {
			t.Errorf("%q: error %v, want %q", path, err, phrase)
		}
	}
}
