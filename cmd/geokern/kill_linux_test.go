package main

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/geokern/geokern/train"
)

// killInMidWrite stops a process again and again, and kills it the first time that it is found,
// after the delay, with bytes in a draft in folder. It reports false if the process ended first.
func killInMidWrite(t *testing.T, process *exec.Cmd, folder string, delay time.Duration) bool {
	if err := process.Start(); err != nil {
		t.Fatal(err)
	}
	defer func() { _, _ = process.Process.Kill(), process.Wait() }()
	proc := fmt.Sprintf("/proc/%d/", process.Process.Pid)
	for time.Sleep(delay); ; time.Sleep(rand.N(200 * time.Microsecond)) {
		_ = process.Process.Signal(syscall.SIGSTOP)
		for stat := []byte(nil); !bytes.Contains(stat, []byte(") T ")); {
			if stat, _ = os.ReadFile(proc + "stat"); stat == nil || bytes.Contains(stat, []byte(") Z ")) {
				return false
			}
		}
		open, _ := filepath.Glob(proc + "fd/*")
		for _, fd := range open {
			name, _ := os.Readlink(fd)
			link, errLink := os.Lstat(fd) // its mode tells a draft, which is never read, from scratch space
			file, errFile := os.Stat(fd)
			if errLink == nil && errFile == nil && filepath.Dir(name) == folder && link.Mode()&0o400 == 0 && file.Size() > 0 &&
				(file.Sys().(*syscall.Stat_t).Nlink == 0 || strings.HasSuffix(name, ".draft")) {
				return true
			}
		}
		_ = process.Process.Signal(syscall.SIGCONT)
	}
}

// GEOKERN_KILLS sets how many kills must land in mid-write.
func TestKillsInMidWriteLeaveWholeFiles(t *testing.T) {
	if testing.Short() {
		t.Skip("starts many processes")
	}
	wanted, _ := strconv.Atoi(os.Getenv("GEOKERN_KILLS"))
	readings, stations := packInputs(t, 300_000)
	for _, args := range [][]string{
		{"test-count", "--rows", "300000", "--format", "csv"},
		{"pack", readings, "--stations", stations},
		{"train", trainingTable(t, 8), "--recipe", "classic", "--batch", "300", "--epochs", "30", "--resume"},
	} {
		folder, _ := filepath.EvalSymlinks(t.TempDir())
		out, resumes := filepath.Join(folder, "result"), args[0] == "train"
		args = append(args, "-o", out)
		finish := func() []byte {
			runGeokern(t, args...).succeeds()
			data, err := os.ReadFile(out)
			if err = errors.Join(err, os.Remove(out)); err != nil {
				t.Fatal(err)
			}
			if litter, _ := os.ReadDir(folder); len(litter) > 0 {
				t.Fatalf("%s left behind %v", args[0], litter)
			}
			return data
		}
		start := time.Now()
		unbroken, lifetime := finish(), time.Since(start)
		for landed, missed := 0, 0; landed < cmp.Or(wanted, 3); {
			if !resumes {
				_ = os.WriteFile(out, []byte("old"), 0o666) // read back below
			}
			if killInMidWrite(t, geokernProcess(t, args...), folder, rand.N(lifetime)>>missed) {
				landed, missed = landed+1, 0
			} else if missed++; missed == 30 {
				t.Fatalf("no kill of %s landed in mid-write", args[0])
			}
			if resumes {
				if _, err := train.Load(out); err != nil && !errors.Is(err, fs.ErrNotExist) {
					t.Fatalf("a kill left a corrupt model: %v", err)
				}
			} else if got, _ := os.ReadFile(out); string(got) != "old" && !bytes.Equal(got, unbroken) {
				t.Fatalf("a kill of %s left %d bytes that are neither the old file nor the new", args[0], len(got))
			}
			if !bytes.Equal(finish(), unbroken) {
				t.Fatalf("after a kill, %s ends with other bytes", args[0])
			}
		}
	}
}
