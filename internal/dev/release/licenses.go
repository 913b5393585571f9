package main

import (
	"bytes"
	"debug/buildinfo"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
)

// licenseName matches the usual files, and those in a folder of licences.
var licenseName = regexp.MustCompile(`(?i)^(licen[cs]e|unlicense|copying|notice|patents|third_party_licenses)`)

// licenses joins the licence texts of Go, of each module that the program says
// it holds, and of the other files. It refuses a program built for another target.
func licenses(program []byte, target string, others []string) ([]byte, error) {
	info, err := buildinfo.Read(bytes.NewReader(program))
	if err != nil {
		return nil, err
	}
	settings := map[string]string{}
	for _, s := range info.Settings {
		settings[s.Key] = s.Value
	}
	if built := settings["GOOS"] + "/" + settings["GOARCH"]; built != target {
		return nil, fmt.Errorf("the program is for %s; leave this platform out with PLATFORMS=", built)
	}
	root, err := run(nil, "go", "env", "GOROOT")
	if err != nil {
		return nil, err
	}
	var out bytes.Buffer
	out.WriteString("geokern holds the following software. Its plots use FreeType (https://freetype.org), under the FreeType License.\n")
	if err := appendFolder(&out, info.GoVersion, strings.TrimSpace(string(root))); err != nil {
		return nil, err
	}
	for _, module := range info.Deps {
		folder, err := run(nil, "go", "list", "-m", "-f", "{{.Dir}}", module.Path)
		if err != nil {
			return nil, err
		}
		if err := appendFolder(&out, module.Path+" "+module.Version, strings.TrimSpace(string(folder))); err != nil {
			return nil, err
		}
	}
	for _, path := range others {
		if err := appendFile(&out, filepath.Base(filepath.Dir(path))+": "+filepath.Base(path), path); err != nil {
			return nil, err
		}
	}
	return out.Bytes(), nil
}

// appendFolder adds the licence files at the top of a module, which must have one.
func appendFolder(out *bytes.Buffer, module, folder string) error {
	before := out.Len()
	err := fs.WalkDir(os.DirFS(folder), ".", func(name string, d fs.DirEntry, err error) error {
		switch {
		case err != nil || name == ".":
			return err
		case d.IsDir() && !licenseName.MatchString(name):
			return fs.SkipDir
		case d.IsDir() || !licenseName.MatchString(name) || slices.Contains([]string{".go", ".sh"}, filepath.Ext(name)):
			return nil
		}
		return appendFile(out, module+": "+name, filepath.Join(folder, name))
	})
	if err == nil && out.Len() == before {
		return fmt.Errorf("%s has no licence file in %s", module, folder)
	}
	return err
}

func appendFile(out *bytes.Buffer, title, path string) error {
	text, err := os.ReadFile(path)
	fmt.Fprintf(out, "\n======== %s ========\n\n%s\n", title, bytes.TrimSpace(text))
	return err
}
