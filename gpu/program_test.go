//go:build gpu

package gpu

import (
	"bufio"
	"encoding/csv"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/geokern/geokern/gpu/internal/standin"
	"github.com/geokern/geokern/internal/dev/realdata"
)

// program is a command line for bin/geokern-gpu. What happens as it starts can
// only be seen in a new process.
func program(t *testing.T, environment string, args ...string) *exec.Cmd {
	path := os.Getenv("GEOKERN_GPU_PROGRAM")
	if path == "" {
		t.Skip("GEOKERN_GPU_PROGRAM is not set; 'make test-gpu' sets it")
	}
	cmd := exec.CommandContext(t.Context(), path, args...)
	cmd.Stdin = strings.NewReader(twoReadings)
	if cmd.Env = os.Environ(); environment != "" {
		cmd.Env = append(cmd.Env, environment)
	}
	return cmd
}

// wantRun requires an exit status and phrases on stderr, and returns stdout.
func wantRun(t *testing.T, cmd *exec.Cmd, status int, phrases ...string) string {
	t.Helper()
	var stdout, stderr strings.Builder
	cmd.Stdout, cmd.Stderr = &stdout, &stderr
	if err := cmd.Run(); cmd.ProcessState.ExitCode() != status || strings.Contains(stderr.String(), "stand-in driver:") {
		t.Fatalf("%v: %v, want status %d; stderr:\n%s", cmd.Args, err, status, &stderr)
	}
	for _, phrase := range phrases {
		if !strings.Contains(stderr.String(), phrase) {
			t.Errorf("%v: stderr lacks %q:\n%s", cmd.Args, phrase, &stderr)
		}
	}
	return stdout.String()
}

func column(t *testing.T, text, name string) (values []float64) {
	t.Helper()
	rows, err := csv.NewReader(strings.NewReader(text)).ReadAll()
	if err != nil || len(rows) < 2 || !slices.Contains(rows[0], name) {
		t.Fatalf("no column %s (%v) in:\n%s", name, err, text)
	}
	for _, row := range rows[1:] {
		value, err := strconv.ParseFloat(row[slices.Index(rows[0], name)], 64)
		if err != nil {
			t.Fatal(err)
		}
		values = append(values, value)
	}
	return values
}

func write(t *testing.T, name, content string) string {
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(content), 0o666); err != nil {
		t.Fatal(err)
	}
	return path
}

const twoReadings = "lat,lon,date,time,temperature\n58,14,2020-06-01,12:00,10\n58,16,2020-06-01,12:00,20\n"

// midway forecasts 15 degrees, between two like readings of 10 and 20. They come
// through a pipe, so auto cannot tell how few they are.
func midway(more ...string) []string {
	return append([]string{"forecast", "-", "--lat", "58", "--lon", "15", "--date", "2020-06-02", "--hours", "11,12"}, more...)
}

func TestASmallJobNeverOpensTheCard(t *testing.T) {
	args := midway()
	args[1] = write(t, "readings.csv", twoReadings)
	// With this setting, the stand-in ends a program that loads it.
	wantMidway(t, wantRun(t, program(t, "GEOKERN_EMULATOR=unknown=1", args...), 0, "less time for this job than a card takes to open"))
}

func wantMidway(t *testing.T, stdout string) {
	t.Helper()
	if near := furthest(column(t, stdout, "temperature"), []float64{15, 15}) <= 0.001; !near {
		t.Errorf("the forecast is not 15:\n%s", stdout)
	}
}

func TestTheProgramFallsBackAndSaysWhy(t *testing.T) {
	standin.Require(t)
	// An empty file hides whatever driver the machine has.
	noDriver := "LD_LIBRARY_PATH=" + filepath.Dir(write(t, "libcuda.so.1", ""))
	for environment, why := range map[string]string{
		noDriver:                           "no NVIDIA driver is installed",
		"GEOKERN_EMULATOR=init_result=100": "the NVIDIA driver finds no GPU",
		"GEOKERN_EMULATOR=init_result=803": "the NVIDIA driver's library and kernel module differ",
		"GEOKERN_EMULATOR=version=10020":   "the NVIDIA driver is too old",
		"GEOKERN_EMULATOR=memory=1000":     "GPU 0 (emulated device): out of memory",
		"GEOKERN_EMULATOR=exp2_ppm=100":    "GPU 0 (emulated device) gives",
	} {
		wantMidway(t, wantRun(t, program(t, environment, midway()...), 0, "not using cuda: "+why))
		if stdout := wantRun(t, program(t, environment, midway("--backend", "cuda")...), 1, why); stdout != "" {
			t.Errorf("a failed run printed %q", stdout)
		}
	}
	if stdout := wantRun(t, program(t, noDriver, "version"), 0); !strings.Contains(stdout, "none (no NVIDIA driver") {
		t.Errorf("version says:\n%s", stdout)
	}
}

func TestTheProgramUsesTheCards(t *testing.T) {
	wantMidway(t, wantRun(t, program(t, "", midway()...), 0, "back end: cuda on GPU 0: "))
	standin.Require(t)
	wantMidway(t, wantRun(t, program(t, "", midway("--device", "0,1")...), 0, "GPU 0: emulated", "and GPU 1: emulated"))
	wantRun(t, program(t, "", midway("--device", "2")...), 1, "there is no GPU 2")
}

func TestTheProgramReportsOnTheCardButGivesNoEmulatedSpeed(t *testing.T) {
	standin.Require(t)
	stdout := wantRun(t, program(t, "", "bench", "--quick", "--backend", "cuda"), 0, "cuda is emulated, so it is not timed")
	for phrase, want := range map[string]bool{
		"GPU 0: emulated device": true, "driver,cuda,12090": true, "cases passed": true, "case failed": false, "pairs": false,
	} {
		if strings.Contains(stdout, phrase) != want {
			t.Errorf("%q is wrongly in or out of:\n%s", phrase, stdout)
		}
	}
}

func TestTheProgramTrainsAsOnTheCPU(t *testing.T) {
	var rows strings.Builder
	rows.WriteString("dayofweek,x,y,avgtemp,precipitation,gi\n")
	for i := range 70 * 20 {
		day, x, y := i/20, i%5, i/5%4
		fmt.Fprintf(&rows, "%d,%d,%d,%d,%d,%g\n", 1+day%7, x, y, day%23, day%3, float64(x-y)+float64(day%23)/20)
	}
	table := write(t, "table.csv", rows.String())
	predictions := func(backend string) []float64 {
		model := filepath.Join(t.TempDir(), "model.gkm")
		wantRun(t, program(t, "", "train", table, "-o", model, "--recipe", "classic", "--batch", "64", "--epochs", "3", "--backend", backend),
			0, "back end: "+backend)
		return column(t, wantRun(t, program(t, "", "predict", model, "--day", "3", "--temp", "9", "--precip", "1", "--backend", backend), 0), "z")
	}
	got, want := predictions("cuda"), predictions("portable")
	if near := len(got) == 20 && furthest(got, want) <= 1e-3; !near {
		t.Errorf("the card's model predicts %.4f, and the CPU's %.4f", got, want)
	}
}

// Uninterrupted, these 1.6e10 pairs would take the stand-in minutes.
func TestCtrlCStopsTheProgram(t *testing.T) {
	standin.Require(t)
	var readings strings.Builder
	readings.WriteString("lat,lon,date,time,temperature\n")
	for i := range 200 {
		fmt.Fprintf(&readings, "%.5f,15,2020-06-01,12:00,%d\n", 58+float64(i)/200, i%30)
	}
	cmd := program(t, "", "forecast", write(t, "readings.csv", readings.String()), "--bbox", "13,57,17,61", "--cell", "0.001",
		"--date", "2020-06-02", "--hours", "12", "--method", "dense", "--backend", "cuda", "--format", "tif", "-o", os.DevNull)
	cmd.Env = append(cmd.Env, "GEOKERN_EMULATOR=announce=30") // past the first-use check, and early in a job of over a hundred launches
	stderr, err := cmd.StderrPipe()
	if err == nil {
		err = cmd.Start()
	}
	if err != nil {
		t.Fatal(err)
	}
	lines := bufio.NewScanner(stderr)
	for lines.Scan() && !strings.Contains(lines.Text(), "launch 30 is ") {
	}
	if err := cmd.Process.Signal(os.Interrupt); err != nil {
		t.Error(err)
	}
	rest, _ := io.ReadAll(stderr)
	if err := cmd.Wait(); err == nil || !strings.Contains(string(rest), "interrupted") || strings.Contains(string(rest), "stand-in driver:") {
		t.Errorf("%v; stderr ends:\n%s", err, rest)
	}
}

func TestThePublishedForecastsReproduce(t *testing.T) {
	published, err := os.ReadFile(realdata.Path(t, "expected/forecasts.csv"))
	if err != nil {
		t.Fatal(err)
	}
	heading, _, _ := strings.Cut(string(published), "\n")
	var worst float64
	var compared int
	for name, flags := range map[string]string{
		"A": "--h-km 30 --h-days 360 --h-hours 10 --gaussian unit --seasonal=false",
		"B": "--h-km 100 --h-days 11 --h-hours 1.15 --year-days 365.25",
	} {
		rows := heading + "\n"
		for line := range strings.Lines(string(published)) {
			if strings.HasPrefix(line, name+",") {
				rows += line
			}
		}
		for _, kernel := range []string{"sum", "product"} {
			for _, method := range []string{"dense", "factored"} {
				args := append(strings.Fields(flags+" --earth-km 6378.137 --cutoff day --backend cuda"),
					realdata.Path(t, "smhi/temps50k.csv"), "--stations", realdata.Path(t, "smhi/stations-latin1.csv"),
					"--queries", write(t, "queries.csv", rows), "--kernel", kernel, "--method", method)
				stdout := wantRun(t, program(t, "", append([]string{"forecast"}, args...)...), 0, "back end: cuda")
				want := column(t, rows, kernel)
				worst, compared = max(worst, furthest(column(t, stdout, "temperature"), want)), compared+len(want)
			}
		}
	}
	t.Logf("%d values, each by both methods; the worst is off by %.2g °C", compared/2, worst)
	if near := worst <= 0.001; !near || compared != 2*44 {
		t.Fail()
	}
}
