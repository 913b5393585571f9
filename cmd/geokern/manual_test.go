//go:build unix

package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/spf13/cobra"

	"github.com/geokern/geokern/internal/dev/realdata"
)

const checkout = "../.."

var (
	fencedBlock = regexp.MustCompile("(?ms)^```(\\w*)\n(.*?)^```$")
	pageLink    = regexp.MustCompile(`\]\(([^):]+)\)`)
	pageHeading = regexp.MustCompile(`(?m)^#+ (.*)$`)
	makeCall    = regexp.MustCompile("(?m)(?:^|`)make ([a-z][a-z0-9-]*)(?:$|`| +[A-Z#])")
	shownWord   = regexp.MustCompile(`(?:'[^']*'|"[^"]*"|\S)+`)
)

// eachPage runs a subtest for the README and for every page of the manual.
func eachPage(t *testing.T, test func(t *testing.T, path, text string)) {
	pages, err := filepath.Glob(checkout + "/docs/*.md")
	if err != nil || len(pages) == 0 {
		t.Fatalf("no pages: %v", err)
	}
	for _, path := range append(pages, checkout+"/README.md") {
		t.Run(filepath.Base(path), func(t *testing.T) { test(t, path, pageText(t, path)) })
	}
}

func pageText(t *testing.T, path string) string {
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

// runBlocks runs the sh blocks of a text in a folder, in order. Those that start with a download need the network.
func runBlocks(t *testing.T, folder, text string) {
	programs, process := t.TempDir(), geokernProcess(t)
	if err := os.Symlink(process.Path, filepath.Join(programs, "geokern")); err != nil {
		t.Fatal(err)
	}
	for _, block := range fencedBlock.FindAllStringSubmatch(text, -1) {
		if block[1] != "sh" || strings.HasPrefix(block[2], "geokern download") {
			continue
		}
		shell := exec.CommandContext(t.Context(), "bash", "-euo", "pipefail", "-c", block[2])
		shell.Dir, shell.Env = folder, append(process.Environ(), "PATH="+programs+":"+os.Getenv("PATH"))
		if out, err := shell.CombinedOutput(); err != nil {
			t.Fatalf("%s%v:\n%s", block[2], err, out[max(0, len(out)-2000):])
		}
	}
}

// The README, the commands that the demo suggests and the tutorial need no data.
func TestFirstStepsRunInAnEmptyFolder(t *testing.T) {
	if testing.Short() {
		t.Skip("runs the whole demo")
	}
	t.Parallel()
	// This test is a part of make test, and its own program stands in for the one that go builds.
	readme := strings.NewReplacer("\nmake test\n", "\n", "go run ./cmd/geokern demo", "geokern demo >demo.log").Replace(pageText(t, checkout+"/README.md"))
	folder := t.TempDir()
	runBlocks(t, folder, readme)
	_, suggested, _ := strings.Cut(pageText(t, filepath.Join(folder, "demo.log")), "Now try:\n")
	if strings.Count(suggested, "geokern ") < 5 {
		t.Errorf("the demo suggests only: %s", suggested)
	}
	runBlocks(t, folder, "```sh\n"+suggested+"```\n"+pageText(t, checkout+"/docs/tutorial.md"))
}

// Each other page runs in an empty folder, with the public data as data/.
func TestManualCommandsRun(t *testing.T) {
	if testing.Short() {
		t.Skip("runs every example")
	}
	data := realdata.Path(t, ".")
	eachPage(t, func(t *testing.T, path, text string) {
		if name := filepath.Base(path); name == "README.md" || name == "tutorial.md" {
			return
		}
		t.Parallel()
		folder := t.TempDir()
		if err := os.Symlink(data, filepath.Join(folder, "data")); err != nil {
			t.Fatal(err)
		}
		runBlocks(t, folder, text)
	})
}

func TestManualIsShort(t *testing.T) {
	words := 0
	eachPage(t, func(_ *testing.T, _, text string) { words += len(strings.Fields(text)) })
	if words >= 24_000 {
		t.Errorf("the manual has %d words, and must stay under 24,000", words)
	}
}

// Commands that download, serve or need a cluster cannot run here, but their flags must parse.
func TestShownCommandsParse(t *testing.T) {
	eachPage(t, func(t *testing.T, _, text string) {
		for _, block := range fencedBlock.FindAllStringSubmatch(text, -1) {
			parseShownCommands(t, block[2])
		}
	})
	var walk func(cmd *cobra.Command)
	walk = func(cmd *cobra.Command) {
		if cmd.Example == "" && !cmd.HasSubCommands() && !cmd.Hidden {
			t.Errorf("the help of %s has no example", cmd.CommandPath())
		}
		parseShownCommands(t, cmd.Example)
		for _, sub := range cmd.Commands() {
			walk(sub)
		}
	}
	walk(newRootCommand())
}

func parseShownCommands(t *testing.T, text string) {
	for line := range strings.Lines(strings.ReplaceAll(text, "\\\n", " ")) {
		rest, ok := strings.CutPrefix(strings.TrimSpace(line), "geokern ")
		if !ok || strings.Contains(rest, "$") { // a variable's value is not known here
			continue
		}
		var args []string
		for _, word := range shownWord.FindAllString(rest, -1) {
			if strings.ContainsAny(word[:1], "#|>&") {
				break
			}
			args = append(args, strings.Trim(word, `'"`))
		}
		root := newRootCommand()
		root.InitDefaultCompletionCmd()
		cmd, flags, err := root.Find(args)
		if err == nil {
			cmd.InitDefaultHelpFlag()
			err = cmd.ParseFlags(flags)
		}
		if err != nil {
			t.Errorf("%s: %v", strings.TrimSpace(line), err)
		}
	}
}

func TestManualLinksAndTargetsExist(t *testing.T) {
	rules := pageText(t, checkout+"/Makefile")
	for _, include := range regexp.MustCompile(`(?m)^-?include (\S+)`).FindAllStringSubmatch(rules, -1) {
		rules += pageText(t, filepath.Join(checkout, include[1]))
	}
	readme := pageText(t, checkout+"/README.md")
	eachPage(t, func(t *testing.T, path, text string) {
		if name := filepath.Base(path); name != "README.md" && !strings.Contains(readme, "(docs/"+name+")") {
			t.Error("the README does not link to this page")
		}
		for _, call := range makeCall.FindAllStringSubmatch(text, -1) {
			if !strings.Contains(rules, "\n"+call[1]+":") {
				t.Errorf("make has no target %s", call[1])
			}
		}
		for _, link := range pageLink.FindAllStringSubmatch(text, -1) {
			file, anchor, _ := strings.Cut(link[1], "#")
			target := path
			if file != "" {
				target = filepath.Join(filepath.Dir(path), file)
			}
			if _, err := os.Stat(target); err != nil || anchor != "" && !hasAnchor(pageText(t, target), anchor) {
				t.Errorf("the link to %s leads nowhere", link[1])
			}
		}
	})
}

func hasAnchor(text, anchor string) bool {
	dropped := regexp.MustCompile(`[^\pL\d -]`)
	for _, heading := range pageHeading.FindAllStringSubmatch(text, -1) {
		if strings.ReplaceAll(dropped.ReplaceAllString(strings.ToLower(heading[1]), ""), " ", "-") == anchor {
			return true
		}
	}
	return false
}
