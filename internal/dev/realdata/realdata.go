// Package realdata finds the public data that some tests read.
package realdata

import (
	"os"
	"path/filepath"
	"testing"
)

// Path returns the path of name, such as "smhi/readings.csv", in the folder
// $GEOKERN_DATA. It skips the test if that is unset, and fails it if the file is missing.
func Path(t testing.TB, name string) string {
	t.Helper()
	folder := os.Getenv("GEOKERN_DATA")
	if folder == "" {
		t.Skip("GEOKERN_DATA is not set")
	}
	path, err := filepath.Abs(filepath.Join(folder, filepath.FromSlash(name)))
	if err == nil {
		_, err = os.Stat(path)
	}
	if err != nil {
		t.Fatalf("GEOKERN_DATA: %v", err)
	}
	return path
}
