package main

import (
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/geokern/geokern/internal/dev/describe"
	"github.com/geokern/geokern/internal/store/whole"
)

// addDestinationFlag adds a flag that names a file to write. Before the work
// starts, that file must be writable and be neither an input nor another
// destination. Inputs are the arguments and all other flags that name a file.
func addDestinationFlag(cmd *cobra.Command, path *string, name, shorthand, usage string) {
	cmd.Flags().StringVarP(path, name, shorthand, "", usage)
	cmd.Flags().Lookup(name).Annotations = map[string][]string{describe.Destination: nil}
}

type destination struct {
	flag, path string
	target     string      // absolute, after links
	old        fs.FileInfo // nil if the file is new
}

func checkDestinations(cmd *cobra.Command, args []string) error {
	var destinations []destination
	inputs := append([]string{}, args...)
	cmd.Flags().Visit(func(f *pflag.Flag) {
		if _, writes := f.Annotations[describe.Destination]; writes {
			if path := f.Value.String(); path != "" && path != "-" {
				destinations = append(destinations, destination{flag: "--" + f.Name, path: path})
			}
		} else if list, ok := f.Value.(pflag.SliceValue); ok {
			inputs = append(inputs, list.GetSlice()...)
		} else if f.Value.Type() == "string" && f.Name != "format" {
			inputs = append(inputs, f.Value.String())
		}
	})
	for i := range destinations {
		d := &destinations[i]
		target, direct, err := whole.Resolve(d.path)
		if err != nil {
			return err
		}
		if info, err := os.Stat(d.path); err == nil && info.Mode().IsRegular() {
			d.old = info
		} else if direct {
			continue
		}
		d.target = target
		for _, other := range destinations[:i] {
			if d.sameAs(other) {
				return usagef("%s %s and %s %s are the same file; give each its own name", other.flag, other.path, d.flag, d.path)
			}
		}
		if input := d.overwrittenInput(cmd, inputs); input != "" {
			return usagef("%s %s would overwrite %s; choose another name", d.flag, d.path, input)
		}
		if err := whole.Check(d.path); err != nil {
			return err
		}
	}
	return nil
}

func (d destination) sameAs(other destination) bool {
	if d.old != nil && other.old != nil {
		return os.SameFile(d.old, other.old)
	}
	ignoresCase := runtime.GOOS == "windows" || runtime.GOOS == "darwin"
	return d.target == other.target || ignoresCase && strings.EqualFold(d.target, other.target)
}

// overwrittenInput describes the input that d would replace, if there is one.
func (d destination) overwrittenInput(cmd *cobra.Command, inputs []string) string {
	if d.old == nil {
		return ""
	}
	for _, input := range inputs {
		info, err := os.Stat(input)
		if stdin, ok := cmd.InOrStdin().(*os.File); ok && input == "-" {
			input = "on standard input"
			info, err = stdin.Stat()
		}
		switch {
		case err != nil:
		case os.SameFile(info, d.old):
			return "the input " + input
		case info.IsDir() && !isPlotName(d.target) && folderHolds(input, d.old, map[string]bool{}):
			return "a file of the input folder " + input
		}
	}
	return ""
}

// folderHolds follows links to files and folders; seen breaks their cycles.
func folderHolds(folder string, file fs.FileInfo, seen map[string]bool) bool {
	folder, err := filepath.EvalSymlinks(folder)
	if err != nil || seen[folder] {
		return false
	}
	seen[folder] = true
	entries, _ := os.ReadDir(folder) // what cannot be listed cannot be an input
	for _, entry := range entries {
		path := filepath.Join(folder, entry.Name())
		if info, err := os.Stat(path); err == nil && (os.SameFile(info, file) || info.IsDir() && folderHolds(path, file, seen)) {
			return true
		}
	}
	return false
}
