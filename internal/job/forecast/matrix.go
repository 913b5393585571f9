package forecast

import (
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/geokern/geokern/internal/base/progress"
	"github.com/geokern/geokern/internal/data/raster"
	"github.com/geokern/geokern/kernels"
)

const (
	// MaxMatrixBytes is the default limit on a matrix, at four bytes a weight.
	MaxMatrixBytes = 16_000_000_000
	// MaxMatrixQueries bounds the queries, which are counted before the first row is written.
	MaxMatrixQueries = 10_000_000
	// blockWeights is how many are computed at once, unless one row is longer.
	blockWeights = 1 << 20
)

// Matrix is the weights of a kernel, with a row for each query and a column for
// each reading, in input order. They are computed as they are written.
type Matrix struct {
	Queries  []kernels.Query
	Readings int

	job    *Job
	kernel kernels.Kernel
}

// Matrix counts the queries and the readings, and refuses more than maxBytes of weights.
func (j *Job) Matrix(ctx context.Context, k kernels.Kernel, queries Queries, maxBytes float64) (*Matrix, error) {
	if err := j.Archive.Survey(ctx); err != nil {
		return nil, err
	}
	k.Lapse = 0 // it moves values, not weights
	m := &Matrix{Readings: int(j.Report().Readings), job: j, kernel: k}
	check := func(rows int64) error {
		if size := 4 * float64(rows) * float64(m.Readings); size > maxBytes {
			return fmt.Errorf("%d queries × %d readings make a matrix of %.4g GB, and the limit is %g GB; use fewer, or raise --max-gb",
				rows, m.Readings, size/1e9, maxBytes/1e9)
		}
		if rows > MaxMatrixQueries {
			return fmt.Errorf("a matrix has at most %d queries; split them", MaxMatrixQueries)
		}
		return nil
	}
	if err := check(queries.Len()); err != nil {
		return nil, err
	}
	err := queries.Each(ctx, func(batch []kernels.Query) error {
		if err := check(int64(len(m.Queries) + len(batch))); err != nil {
			return err
		}
		m.Queries = append(m.Queries, batch...)
		return nil
	})
	return m, err
}

// WriteNPY writes NumPy's format 1.0: little-endian float32, row after row.
func (m *Matrix) WriteNPY(ctx context.Context, w io.Writer) error {
	const magic, alignment = "\x93NUMPY\x01\x00", 64
	header := fmt.Sprintf("{'descr': '<f4', 'fortran_order': False, 'shape': (%d, %d), }", len(m.Queries), m.Readings)
	header += strings.Repeat(" ", -(len(magic)+2+len(header)+1)&(alignment-1)) + "\n"
	start := append(binary.LittleEndian.AppendUint16([]byte(magic), uint16(len(header))), header...)
	return m.write(ctx, w, start, func(b []byte, weights []float32, _ bool) []byte {
		return raster.AppendFloats(binary.LittleEndian, b, weights)
	})
}

// WriteCSV writes the bare numbers, without a header.
func (m *Matrix) WriteCSV(ctx context.Context, w io.Writer) error {
	return m.write(ctx, w, nil, func(b []byte, weights []float32, endsRow bool) []byte {
		for _, weight := range weights {
			b = append(strconv.AppendFloat(b, float64(weight), 'g', -1, 32), ',')
		}
		if endsRow {
			b[len(b)-1] = '\n'
		}
		return b
	})
}

func (m *Matrix) write(ctx context.Context, w io.Writer, buffer []byte, encode func(b []byte, weights []float32, endsRow bool) []byte) error {
	const pieceWeights, flushBytes = 1 << 14, 1 << 18
	dense, err := m.job.forecaster(ctx)
	if err != nil || dense == nil {
		return cmp.Or(err, ErrNoReadings)
	}
	bar := progress.Start(ctx, "writing the matrix", int64(len(m.Queries)))
	defer bar.Done()
	rows := max(1, min(blockWeights/m.Readings, len(m.Queries)))
	weights := make([]float32, rows*m.Readings)
	for queries := range slices.Chunk(m.Queries, rows) {
		block := weights[:len(queries)*m.Readings]
		if err := dense.Matrix(ctx, m.kernel, queries, block); err != nil {
			return err
		}
		for row := range slices.Chunk(block, m.Readings) {
			for from := 0; from < len(row); from += pieceWeights {
				to := min(from+pieceWeights, len(row))
				if buffer = encode(buffer, row[from:to], to == len(row)); len(buffer) >= flushBytes {
					if _, err := w.Write(buffer); err != nil {
						return err
					}
					buffer = buffer[:0]
				}
			}
		}
		bar.Add(int64(len(queries)))
	}
	_, err = w.Write(buffer)
	return err
}

// ErrNoReadings is for jobs that need at least one.
var ErrNoReadings = errors.New("there are no readings")
