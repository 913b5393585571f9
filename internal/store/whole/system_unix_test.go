//go:build unix

package whole

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/sys/unix"
)

func TestKeepsPermissions(t *testing.T) {
	for _, unnamed := range []bool{true, false} {
		path := oldFile(t)
		must(t, os.Chmod(path, 0o646))
		f, err := create(path, unnamed)
		must(t, err)
		must(t, f.Commit())
		if info, _ := os.Stat(path); info.Mode().Perm() != 0o646 || info.Size() != 0 {
			t.Errorf("mode %v, size %d", info.Mode(), info.Size())
		}
	}
}

func TestFollowsLinks(t *testing.T) {
	t.Chdir(t.TempDir())
	must(t, os.MkdirAll("deep/inner", 0o777))
	must(t, os.Symlink("deep/inner", "shortcut"))
	must(t, os.Symlink("../made.csv", "deep/inner/dangling"))
	must(t, os.Symlink("shortcut/../inner/dangling", "first"))
	for _, content := range []string{"created", "replaced"} {
		must(t, WriteBytes(t.Context(), "first", []byte(content)))
		expect(t, "deep/made.csv", content, 2)
	}
	must(t, os.Symlink("loop", "loop"))
	if err := Check("loop"); err == nil || !strings.Contains(err.Error(), "symbolic links") {
		t.Errorf("error %v", err)
	}
}

func TestLongestName(t *testing.T) {
	path := filepath.Join(t.TempDir(), strings.Repeat("n", 255))
	for _, content := range []string{"created", "replaced"} {
		must(t, WriteBytes(t.Context(), path, []byte(content)))
		expect(t, path, content, 1)
	}
}

func TestWritesStraightToAPipe(t *testing.T) {
	path := filepath.Join(t.TempDir(), "pipe")
	must(t, unix.Mkfifo(path, 0o666))
	must(t, Check(path)) // would block if it opened the pipe
	received := make(chan []byte)
	go func() {
		data, _ := os.ReadFile(path)
		received <- data
	}()
	must(t, WriteBytes(t.Context(), path, []byte("rows")))
	if got := <-received; string(got) != "rows" {
		t.Errorf("the reader got %q", got)
	}
}

// As in `geokern ... -o /dev/stdout >> log`.
func TestAppendsToARedirectedDescriptor(t *testing.T) {
	path := oldFile(t)
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_APPEND, 0)
	must(t, err)
	defer file.Close()
	must(t, WriteBytes(t.Context(), fmt.Sprintf("/dev/fd/%d", file.Fd()), []byte(" new")))
	expect(t, path, "old new", 1)
}
