// Package describe tells the Python package and its Spark driver what they would
// otherwise have to know of flags and file formats. It changes with them, and is no promise.
package describe

import (
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// Destination is the annotation of a flag that names a file to write.
const Destination = "geokern-destination"

// A Command is what help says of a command.
type Command struct {
	Path  []string `json:"path"`
	Use   string   `json:"use"`
	Short string   `json:"short"`
	Long  string   `json:"long"`
	Flags []Flag   `json:"flags"`
}

// A Flag is what help says of a flag.
type Flag struct {
	Name    string   `json:"name"`
	Type    string   `json:"type"`  // pflag's name for it
	Shape   string   `json:"shape"` // what stands for the value in help, such as FILE or N
	Usage   string   `json:"usage"`
	Default string   `json:"default"` // empty unless help appends it to the usage
	Choices []string `json:"choices"`
	Reads   bool     `json:"reads"`
	Writes  bool     `json:"writes"`
}

// Commands lists the visible commands that do work, from cmd down.
func Commands(cmd *cobra.Command) (all []Command) {
	for _, sub := range cmd.Commands() {
		if !sub.Hidden {
			all = append(all, Commands(sub)...)
		}
	}
	if cmd.HasSubCommands() {
		return all
	}
	c := Command{Path: pathOf(cmd), Use: cmd.Use, Short: cmd.Short, Long: cmd.Long}
	cmd.Flags().VisitAll(func(f *pflag.Flag) {
		if !f.Hidden && f.Name != "help" {
			c.Flags = append(c.Flags, flagOf(cmd, f))
		}
	})
	return []Command{c}
}

func pathOf(cmd *cobra.Command) []string { return strings.Fields(cmd.CommandPath())[1:] }

func flagOf(cmd *cobra.Command, f *pflag.Flag) Flag {
	d := Flag{Name: f.Name, Type: f.Value.Type()}
	d.Shape, d.Usage = pflag.UnquoteUsage(f)
	_, d.Writes = f.Annotations[Destination]
	d.Reads = !d.Writes && slices.Contains([]string{"FILE", "TABLE", "SHAPES"}, d.Shape)
	if !slices.Contains([]string{"", "0", "false", "[]"}, f.DefValue) {
		d.Default = strings.Trim(f.DefValue, "[]")
	}
	if complete, ok := cmd.GetFlagCompletionFunc(f.Name); ok {
		d.Choices, _ = complete(cmd, nil, "")
	}
	return d
}
