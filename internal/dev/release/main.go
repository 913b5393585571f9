// Release writes the archives and wheels of `make dist`, and their checksums, in dist/.
// It runs in the root of the checkout.
package main

import (
	"crypto/sha256"
	"flag"
	"fmt"
	"io/fs"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"time"
)

// gpuProgram is what `make gpu` builds. It needs cgo, so it is for this machine only.
const gpuProgram = "bin/geokern-gpu"

var (
	version  = flag.String("version", "", "the version in the archives' names")
	ldflags  = flag.String("ldflags", "", "flags for the linker")
	tags     = flag.String("tags", "", "build tags")
	python   = flag.String("python", "python3", "a Python that has hatchling")
	embedded = flag.String("licenses", "", "licence files of embedded code that is not Go, separated by spaces")
)

// entry is a file in an archive.
type entry struct {
	name    string
	mode    fs.FileMode
	content []byte
}

func main() {
	log.SetFlags(0)
	flag.Parse()
	if err := release(flag.Args()); err != nil {
		log.Fatal(err)
	}
}

// release takes platforms such as linux/arm64 or linux/amd64/gpu.
func release(platforms []string) error {
	if *version == "" {
		return fmt.Errorf("no version; archives are made from a git clone")
	}
	if err := os.MkdirAll("dist", 0o777); err != nil {
		return err
	}
	seconds, err := run(nil, "git", "log", "-1", "--format=%ct")
	if err != nil {
		return err
	}
	committed, err := strconv.ParseInt(strings.TrimSpace(string(seconds)), 10, 64)
	if err != nil {
		return err
	}
	shared, err := sharedEntries()
	if err != nil {
		return err
	}
	var sums strings.Builder
	record := func(name string, content []byte) {
		fmt.Fprintf(&sums, "%x  %s\n", sha256.Sum256(content), name)
		log.Printf("dist/%s, %.1f MB", name, float64(len(content))/1e6)
	}
	for _, platform := range platforms {
		entries, err := platformEntries(platform)
		if err != nil {
			return fmt.Errorf("%s: %w", platform, err)
		}
		folder := "geokern-" + *version + "-" + strings.ReplaceAll(platform, "/", "-")
		name, pack := folder+".tar.gz", tarball
		if strings.HasPrefix(platform, "windows/") {
			name, pack = folder+".zip", zipped
		}
		archive, err := pack(folder, append(entries, shared...), time.Unix(committed, 0).UTC())
		if err != nil {
			return err
		}
		if err := os.WriteFile(filepath.Join("dist", name), archive, 0o666); err != nil {
			return err
		}
		record(name, archive)
		if tag := wheelPlatforms[platform]; tag != "" {
			if name, archive, err = wheel(tag, entries[0], entries[1], committed); err != nil {
				return fmt.Errorf("%s: %w", platform, err)
			}
			record(name, archive)
		}
	}
	return os.WriteFile("dist/SHA256SUMS", []byte(sums.String()), 0o666)
}

// platformEntries builds the program and gathers the licences of what it links.
func platformEntries(platform string) ([]entry, error) {
	target, gpu := strings.CutSuffix(platform, "/gpu")
	system, processor, _ := strings.Cut(target, "/")
	name, path := "geokern", gpuProgram
	if system == "windows" {
		name += ".exe"
	}
	if !gpu {
		path = filepath.Join("dist", name)
		defer os.Remove(path)
		env := []string{"CGO_ENABLED=0", "GOOS=" + system, "GOARCH=" + processor}
		if _, err := run(env, "go", "build", "-trimpath", "-tags", *tags, "-ldflags", "-s -w "+*ldflags, "-o", path, "./cmd/geokern"); err != nil {
			return nil, err
		}
	}
	program, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	notices, err := licenses(program, target, strings.Fields(*embedded))
	return []entry{{name, 0o755, program}, {"THIRD-PARTY-LICENSES.txt", 0o644, notices}}, err
}

// sharedEntries are the manual, the Spark driver and the shell completions.
func sharedEntries() ([]entry, error) {
	listed, err := run(nil, "git", "ls-files", "README.md", "LICENSE", "docs", "cmd/geokern-spark/*.py", "python/example.py")
	if err != nil {
		return nil, err
	}
	var entries []entry
	for _, name := range strings.Fields(string(listed)) {
		content, err := os.ReadFile(name)
		if err != nil {
			return nil, err
		}
		entries = append(entries, entry{name, 0o644, content})
	}
	for _, c := range []struct{ shell, file string }{
		{"bash", "geokern.bash"}, {"zsh", "_geokern"}, {"fish", "geokern.fish"}, {"powershell", "geokern.ps1"},
	} {
		script, err := run([]string{"CGO_ENABLED=0"}, "go", "run", "-trimpath", "./cmd/geokern", "completion", c.shell)
		if err != nil {
			return nil, err
		}
		entries = append(entries, entry{"completions/" + c.file, 0o644, script})
	}
	return entries, nil
}

// run returns a command's standard output.
func run(env []string, program string, args ...string) ([]byte, error) {
	cmd := exec.Command(program, args...)
	cmd.Env, cmd.Stderr = append(os.Environ(), env...), os.Stderr
	out, err := cmd.Output()
	if err != nil {
		return nil, fmt.Errorf("%s: %w", cmd, err)
	}
	return out, nil
}
