//go:build unix

package main

import (
	"bufio"
	"errors"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
)

func TestOutputNeverOverwritesAnInput(t *testing.T) {
	t.Chdir(t.TempDir())
	err := errors.Join(os.MkdirAll("trips/2015", 0o777), os.Mkdir("links", 0o777),
		os.WriteFile("trips/2015/in.csv", []byte("old"), 0o666),
		os.Symlink("trips/2015/in.csv", "soft.csv"), os.Link("trips/2015/in.csv", "hard.csv"),
		os.Symlink("../trips/2015/in.csv", "links/in.csv"), os.Symlink("new.png", "to-new.csv"))
	if err != nil {
		t.Fatal(err)
	}
	for line, phrase := range map[string]string{
		"trips/2015/in.csv -o ./trips/../trips/2015/in.csv": "would overwrite the input",
		"trips/2015/in.csv -o soft.csv":                     "would overwrite the input",
		"soft.csv --partial hard.csv":                       "would overwrite the input",
		"--stations soft.csv -o trips/2015/in.csv":          "would overwrite the input",
		"trips -o soft.csv":                                 "input folder trips",
		"links -o trips/2015/in.csv":                        "input folder links",
		"-o to-new.csv --plot new.png":                      "same file",
	} {
		runGeokern(t, strings.Fields("test-count "+line)...).exits(statusUsage, phrase)
	}
	stdin, err := os.Open("hard.csv")
	if err != nil {
		t.Fatal(err)
	}
	defer stdin.Close()
	if status := execute(t.Context(), []string{"test-count", "-", "-o", "soft.csv"}, stdin, io.Discard, io.Discard); status != statusUsage {
		t.Errorf("overwriting the file on standard input gave status %d", status)
	}
	expectAlone(t, "trips/2015/in.csv", "old")
	for range 2 {
		runGeokern(t, "test-count", "trips", "-o", "other.csv").succeeds()
	}
}

func expectAlone(t *testing.T, path, content string) {
	t.Helper()
	if got, err := os.ReadFile(path); string(got) != content {
		t.Errorf("the file holds %d bytes, %.20q (%v), want %.20q", len(got), got, err, content)
	}
	if entries, _ := os.ReadDir(filepath.Dir(path)); len(entries) != 1 {
		t.Errorf("litter: %v", entries)
	}
}

func expectExit(t *testing.T, process *exec.Cmd, status int, phrase string) {
	t.Helper()
	var stderr strings.Builder
	process.Stderr = &stderr
	_ = process.Run()
	if process.ProcessState.ExitCode() != status || !strings.Contains(stderr.String(), phrase) || phrase == "" && stderr.Len() > 0 {
		t.Errorf("%v and %q, want status %d and %q", process.ProcessState, stderr.String(), status, phrase)
	}
}

// A limit on file size makes a write fail part-way as a full disk does, and needs no privileges.
func TestFullDiskKeepsTheOldFile(t *testing.T) {
	for _, name := range []string{"a.csv", "a.parquet", "a.json.gz", "a.csv.zst"} {
		path := tempFile(t, name, "old")
		process := geokernProcess(t, "test-count", "--rows", "30000", "-o", path)
		process.Path, process.Args = "/bin/sh", append([]string{"sh", "-c", `ulimit -f 4 && exec "$0" "$@"`}, process.Args...)
		expectExit(t, process, statusFailed, "cannot write "+path+": file too large")
		expectAlone(t, path, "old")
	}
}

func TestFullStandardOutputIsAFailure(t *testing.T) {
	full, err := os.OpenFile("/dev/full", os.O_WRONLY, 0)
	if err != nil {
		t.Skip(err)
	}
	defer full.Close()
	process := geokernProcess(t, "test-count")
	process.Stdout = full
	expectExit(t, process, statusFailed, "no space left")
}

func TestClosedPipeEndsQuietly(t *testing.T) {
	for _, flags := range []string{"--format csv", "--format parquet", "-o /dev/fd/1"} {
		reader, writer, err := os.Pipe()
		if err != nil {
			t.Fatal(err)
		}
		reader.Close()
		process := geokernProcess(t, strings.Fields("test-count --rows 1000000000000 "+flags)...)
		process.Stdout = writer
		expectExit(t, process, statusDone, "")
		writer.Close()
	}
}

// startWriting returns once the process has written its rows, and not yet ended the file.
func startWriting(t *testing.T, path, then string) (process *exec.Cmd, stdin io.Closer, stderr io.Reader) {
	process = geokernProcess(t, "test-count", "--rows", "30000", "-o", path, "--then", then)
	stdin, errIn := process.StdinPipe()
	pipe, errOut := process.StderrPipe()
	if err := errors.Join(errIn, errOut, process.Start()); err != nil {
		t.Fatal(err)
	}
	messages := bufio.NewReader(pipe)
	if line, err := messages.ReadString('\n'); line != "writing\n" {
		t.Fatalf("the process said %q (%v)", line, err)
	}
	return process, stdin, messages
}

func TestSignalsKeepTheOldFile(t *testing.T) {
	for _, c := range []struct {
		then    string
		signals []os.Signal
	}{
		{"wait", []os.Signal{os.Interrupt}},
		{"wait", []os.Signal{syscall.SIGTERM}},
		{"block", []os.Signal{os.Interrupt, syscall.SIGTERM}},
	} {
		path := tempFile(t, "a.csv", "old")
		process, _, stderr := startWriting(t, path, c.then)
		for _, signal := range c.signals {
			_ = process.Process.Signal(signal)
		}
		message, _ := io.ReadAll(stderr)
		if _ = process.Wait(); process.ProcessState.ExitCode() != statusFailed || string(message) != "geokern: interrupted\n" {
			t.Errorf("%v: %v and %q", c, process.ProcessState, message)
		}
		expectAlone(t, path, "old")
	}
}
