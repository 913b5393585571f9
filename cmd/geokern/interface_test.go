package main

import (
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// What a release offered must stay; see docs/compatibility.md.
func TestInterfaceIsKept(t *testing.T) {
	kept, err := os.ReadFile("../../testdata/interface.txt")
	if err != nil {
		t.Fatal(err)
	}
	promised, offered := strings.Split(strings.TrimSpace(string(kept)), "\n"), offeredFlags(newRootCommand())
	for _, name := range []string{"geokern", "kernels", "cpu", "gpu", "train"} {
		offered = append(offered, offeredNames(t, name)...)
	}
	slices.Sort(offered)
	for _, line := range promised {
		if !slices.Contains(offered, line) {
			t.Errorf("gone or changed, which breaks programs: %s", line)
		}
	}
	for _, line := range slices.Compact(offered) {
		if !slices.Contains(promised, line) {
			t.Errorf("new; add it to testdata/interface.txt if it is to stay for good: %s", line)
		}
	}
}

func offeredFlags(cmd *cobra.Command) []string {
	lines := []string{cmd.CommandPath()}
	cmd.Flags().VisitAll(func(f *pflag.Flag) {
		lines = append(lines, cmd.CommandPath()+" --"+f.Name)
		if f.Shorthand != "" {
			lines = append(lines, cmd.CommandPath()+" -"+f.Shorthand)
		}
	})
	for _, sub := range cmd.Commands() {
		if !sub.Hidden {
			lines = append(lines, offeredFlags(sub)...)
		}
	}
	return lines
}

// offeredNames lists a package's exported declarations, under all build tags.
func offeredNames(t *testing.T, name string) (lines []string) {
	paths, _ := filepath.Glob("../../" + strings.TrimPrefix(name, "geokern") + "/*.go")
	add := func(format string, args ...any) { lines = append(lines, name+"."+fmt.Sprintf(format, args...)) }
	for _, path := range paths {
		if strings.HasSuffix(path, "_test.go") {
			continue
		}
		file, err := parser.ParseFile(token.NewFileSet(), path, nil, parser.SkipObjectResolution)
		if err != nil {
			t.Fatal(err)
		}
		ast.FileExports(file)
		ast.Inspect(file, func(node ast.Node) bool {
			switch d := node.(type) {
			case *ast.FuncDecl:
				if d.Recv == nil {
					add("%s %s", d.Name, typeText(d.Type))
				} else if receiver := typeText(d.Recv.List[0].Type); ast.IsExported(strings.TrimPrefix(receiver, "*")) {
					add("(%s).%s %s", receiver, d.Name, typeText(d.Type))
				}
			case *ast.ValueSpec:
				for _, value := range d.Names {
					add("%s", value)
				}
			case *ast.TypeSpec:
				record, ok := d.Type.(*ast.StructType)
				if !ok { // an interface is one line, since a new method breaks those who implement it
					add("%s %s", d.Name, typeText(d.Type))
					break
				}
				add("%s struct", d.Name)
				for _, field := range record.Fields.List {
					if field.Names == nil {
						add("%s embeds %s", d.Name, typeText(field.Type))
					}
					for _, member := range field.Names {
						add("%s.%s %s", d.Name, member, typeText(field.Type))
					}
				}
			default:
				return true
			}
			return false
		})
	}
	return lines
}

// typeText spells a type without the names of parameters and results.
func typeText(expr ast.Expr) string {
	ast.Inspect(expr, func(node ast.Node) bool {
		if f, ok := node.(*ast.FuncType); ok {
			for _, list := range []*ast.FieldList{f.Params, f.Results} {
				if list == nil {
					continue
				}
				var bare []*ast.Field
				for _, field := range list.List {
					bare = append(bare, slices.Repeat([]*ast.Field{{Type: field.Type}}, max(1, len(field.Names)))...)
				}
				list.List = bare
			}
		}
		return true
	})
	return types.ExprString(expr)
}
