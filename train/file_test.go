package train

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"math"
	"os"
	"runtime"
	"strings"
	"testing"

	"github.com/geokern/geokern/cpu"
	"github.com/geokern/geokern/internal/store/sealed"
)

const sampleModel = "../testdata/model-v1.gkm"

// The sample has two cells, two steps a day and weights that were set by hand. Its 16 ReLUs are all zero but one,
//
//	max(0, (temp − 10)/5 + 2·log(1 + precip) + mean z + ½·[Sunday] + ¼·[from noon] + ⅛·[x = 4])
//
// which is added to an offset of 1 + the slot's number/100. The cells' scaled mean z are −1 and 1.
func TestVersion1ModelStillOpens(t *testing.T) {
	m, err := Load(sampleModel)
	if err != nil {
		t.Fatal(err)
	}
	if info, cells := m.Info(), m.Cells(); info.CellSize != 0.5 || info.Test.Baseline != 0.25 || len(cells) != 2 || cells[1] != (Cell{4, -7}) {
		t.Errorf("cells %v with %+v", cells, info)
	}
	wantMap(t, m, Conditions{Weekday: 1, Temperature: 10}, 1e-6, 1, 1.14+1.125)
	wantMap(t, m, Conditions{Weekday: 7, Hour: 15, Temperature: 20, Precipitation: math.E - 1}, 1e-5, 1.13+3.75, 1.27+5.875)
}

func TestDamagedModelsAreRefused(t *testing.T) {
	whole, err := os.ReadFile(sampleModel)
	if err != nil {
		t.Fatal(err)
	}
	for at := 0; at < len(whole); at += 37 {
		changed := bytes.Clone(whole)
		changed[at] ^= 4
		for _, data := range [][]byte{changed, whole[:at]} {
			if _, err := Read(bytes.NewReader(data), "m.gkm"); err == nil || !strings.Contains(err.Error(), "m.gkm") {
				t.Fatalf("damage at byte %d gives the error %v", at, err)
			}
		}
	}
	for want, spoil := range map[string]func(*Model){
		"section weights": func(m *Model) { m.weights = m.weights[1:] },
		"section offsets": func(m *Model) { m.offsets[3] = float32(math.NaN()) },
		"out of order":    func(m *Model) { m.cells[0] = m.cells[1] },
		"hours":           func(m *Model) { m.info.Hours[1] = 24 },
		"1000000 units":   func(m *Model) { m.info.Recipe.Hidden[0] = 1e6 },
		"over the limit":  func(m *Model) { m.info.Table = strings.Repeat("0", maxHeaderBytes) },
		"keeps epoch 9":   func(m *Model) { m.info.KeptEpoch = 9 },
	} {
		m, _ := Load(sampleModel)
		spoil(m)
		if _, err := Read(bytes.NewReader(bytesOf(t, m)), "m.gkm"); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("error %v, want one with %q", err, want)
		}
	}
}

func TestDeclaredSizesAreCheckedBeforeMemoryIsTaken(t *testing.T) {
	const firstSectionLength = 56 + 32
	for declared, want := range map[uint64]string{1<<30 - 1<<20: "cut off", 1 << 31: "over the limit", math.MaxUint64: "over the limit"} {
		data, err := os.ReadFile(sampleModel)
		if err != nil {
			t.Fatal(err)
		}
		binary.LittleEndian.PutUint64(data[firstSectionLength:], declared)
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		_, err = Read(bytes.NewReader(data), "m.gkm")
		runtime.ReadMemStats(&after)
		if taken := after.TotalAlloc - before.TotalAlloc; err == nil || !strings.Contains(err.Error(), want) || taken > 1<<20 {
			t.Errorf("a section of %d bytes takes %d and gives the error %v, want one with %q", declared, taken, err, want)
		}
	}
}

func FuzzModel(f *testing.F)        { fuzzModel(f, sampleModel) }
func FuzzHistoryModel(f *testing.F) { fuzzModel(f, sampleHistoryModel) }

// fuzzModel seals what it is given, since a changed file would never get past the checksum.
func fuzzModel(f *testing.F, sample string) {
	var header json.RawMessage
	file, err := modelFormat.Open(sample, &header)
	if err != nil {
		f.Fatal(err)
	}
	for i, section := range file.Sections {
		f.Add([]byte(header), uint8(i), section.Data)
	}
	f.Fuzz(func(t *testing.T, header []byte, which uint8, data []byte) {
		sections := append([]sealed.Section(nil), file.Sections...)
		sections[int(which)%len(sections)].Data = data
		var buffer bytes.Buffer
		if modelFormat.Write(&buffer, json.RawMessage(header), sections...) != nil {
			return
		}
		m, err := Read(&buffer, "fuzz")
		if err != nil {
			return
		}
		if c := m.Info().Counts; c != nil {
			history := &Counts{Step: c.Step, Places: m.Places()[:1], Values: [][]float32{{1, 2, 3}}}
			if o, err := m.Forecast(t.Context(), cpu.Fastest(), history, 2, 4, 1); err == nil && o.Steps() != 2 {
				t.Errorf("%d steps, want 2", o.Steps())
			}
		}
		if z, err := m.Predict(t.Context(), cpu.Fastest(), Conditions{Weekday: 7, Hour: 23}); err == nil && len(z) != len(m.Cells()) {
			t.Errorf("%d values for %d cells", len(z), len(m.Cells()))
		}
	})
}
