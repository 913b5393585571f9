// Package realdata finds the public data that some tests read.
package realdata

import (
	"fmt"
	"os"
	"path/filepath"
	"testing"
)

// Path returns the path of name, such as "smhi/readings.csv", in the folder
// $GEOKERN_DATA. It fails the test if the file is missing. If that variable is unset, it
// skips the test, and adds its name to the file $GEOKERN_SKIPPED, which .ci/run shows.
func Path(t testing.TB, name string) string {
	t.Helper()
	folder := os.Getenv("GEOKERN_DATA")
	if folder == "" {
		if list, err := os.OpenFile(os.Getenv("GEOKERN_SKIPPED"), os.O_WRONLY|os.O_APPEND, 0); err == nil {
			fmt.Fprintf(list, "%s (%s)\n", t.Name(), name)
			list.Close()
		}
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
