package main

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/spf13/cobra"

	"github.com/geokern/geokern/internal/report/output"
)

func init() { register(groupOther, "count", newCountCommand) }

// newCountCommand exists only in tests: it has the shared flags, and writes the numbers from 0.
func newCountCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "test-count", Hidden: true}
	out := addOutputFlags(cmd, tableFormats)
	addPlotFlag(cmd, "nothing")
	addPartialFlag(cmd)
	addThreadsFlag(cmd)
	cmd.Flags().String("stations", "", "")
	rows := cmd.Flags().Int64("rows", 2, "")
	then := cmd.Flags().String("then", "", "fail, wait for an interrupt, or block on standard input")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		return out.writeTable(output.Layout{Columns: []output.Column{{Name: "n", Kind: output.Integer}}}, func(w *output.Writer) error {
			for n := range *rows {
				if err := w.Int(n).EndRow(); err != nil {
					return err
				}
			}
			switch *then {
			case "fail":
				return errors.New("bad \x1b[2J name")
			case "wait":
				notef(cmd, "writing")
				<-cmd.Context().Done()
			case "block":
				notef(cmd, "writing")
				_, _ = cmd.InOrStdin().Read(make([]byte, 1))
			}
			return nil
		})
	}
	return cmd
}

func TestExitStatuses(t *testing.T) {
	if help := runGeokern(t).succeeds().stdout; !strings.Contains(help, "Hotspots:\n") {
		t.Errorf("help lacks its groups:\n%s", help)
	}
	runGeokern(t, "test-count", "--then", "fail").exits(statusFailed, `geokern: bad \x1b[2J name`)
	runGeokern(t, "test-count", "-o", filepath.Join(t.TempDir(), "no", "a.csv")).exits(statusFailed, "does not exist")
	for phrase, line := range map[string]string{
		"demo":                  "dmeo",
		"anomaly or daily":      "climate anomally",
		"no job":                "demo nothing",
		"unknown flag":          "test-count --nothing",
		"csv, json or parquet":  "test-count --format geojson",
		".xlsx is not a format": "test-count -o a.xlsx",
		".png, .svg or .pdf":    "test-count --plot a.jpg",
		"out of range":          "test-count --threads -1",
		"merges the parts":      "test-count --partial a.part -o a.csv",
		"exactly one input":     "hotspots a b --byte-range 0-10",
	} {
		runGeokern(t, strings.Fields(line)...).exits(statusUsage, phrase, "--help")
	}
}

func TestFormatFollowsFlagThenExtension(t *testing.T) {
	t.Chdir(t.TempDir())
	for line, start := range map[string]string{
		"a.JSON": "[\n", "a": "n\n0\n", "a.parquet": "PAR1", "a.csv.gz": "\x1f\x8b", "a.dat --format JSON": "[\n",
	} {
		args := strings.Fields(line)
		runGeokern(t, append([]string{"test-count", "-o"}, args...)...).succeeds()
		if got, _ := os.ReadFile(args[0]); !strings.HasPrefix(string(got), start) {
			t.Errorf("-o %s wrote %q", line, got)
		}
	}
	if got := runGeokern(t, "test-count", "-o", "-").succeeds().stdout; got != "n\n0\n1\n" {
		t.Errorf("stdout is %q", got)
	}
}

func TestFlagValues(t *testing.T) {
	for _, c := range []struct {
		value interface {
			Set(string) error
			String() string
		}
		text, want string
	}{
		{new(boxFlag), "-74.25, 40.5,-73.7,40.9", "-74.25,40.5,-73.7,40.9"},
		{new(boxFlag), "1,2,3", "west,south,east,north"},
		{new(boxFlag), "1,NaN,3,4", "not a number"},
		{new(boxFlag), "3,2,1,4", "west must be less"},
		{new(boxFlag), "40,100,41,101", "latitudes"},
	} {
		err := c.value.Set(c.text)
		if got := c.value.String(); got != c.want && (err == nil || !strings.Contains(err.Error(), c.want)) {
			t.Errorf("%s gives %q and %v, want %s", c.text, got, err, c.want)
		}
	}
}

func FuzzFlagValues(f *testing.F) {
	f.Add("-74.25,40.5,-73.7,40.9")
	f.Fuzz(func(t *testing.T, text string) {
		var box, boxAgain boxFlag
		if box.Set(text) == nil && (boxAgain.Set(box.String()) != nil || box != boxAgain) {
			t.Errorf("the box %v does not read back", box)
		}
	})
}
