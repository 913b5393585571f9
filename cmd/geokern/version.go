package main

import (
	"fmt"
	"io"
	"runtime"
	"runtime/debug"
	"strings"

	"github.com/spf13/cobra"

	"github.com/geokern/geokern/cpu"
)

// The Makefile sets these through the linker. Otherwise they come from what the
// go command recorded.
var version, commit string

func init() { register(groupOther, "version", newVersionCommand) }

func newVersionCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "version",
		Short:   "Show the version, the back ends and the GPUs",
		Example: "  geokern version",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			return writeResult(cmd, "", func(w io.Writer) error {
				_, err := io.WriteString(w, describeBuild())
				return err
			})
		},
	}
}

func describeBuild() string {
	var backends []string
	devices, err := listCUDADevices()
	if err == nil {
		backends = append(backends, backendCUDA)
	} else {
		devices = []string{fmt.Sprintf("none (%v)", err)}
	}
	for _, level := range cpu.Levels() {
		backends = append(backends, string(level))
	}
	name, revision := buildVersion()
	return fmt.Sprintf("geokern %s\ncommit:    %s\nbuilt by:  %s for %s/%s\nback ends: %s, %s\ncores:     %d\ndevices:   %s\n",
		name, revision, runtime.Version(), runtime.GOOS, runtime.GOARCH, strings.Join(backends, ", "), backendReference,
		runtime.GOMAXPROCS(0), strings.Join(devices, "\n           "))
}

func buildVersion() (name, revision string) {
	if version != "" && commit != "" {
		return version, commit
	}
	name, revision = "(devel)", "not recorded; 'make build' records it"
	if info, ok := debug.ReadBuildInfo(); ok {
		if info.Main.Version != "" {
			name = info.Main.Version
		}
		for _, setting := range info.Settings {
			if setting.Key == "vcs.revision" {
				revision = setting.Value
			}
		}
	}
	return name, revision
}
