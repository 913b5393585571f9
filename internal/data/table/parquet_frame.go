package table

import (
	"bytes"
	"encoding/base64"
	"fmt"
	"slices"
	"strconv"

	"github.com/parquet-go/parquet-go/format"
)

// Writing all of a wide frame would take the Python package longer than the job.
// So it writes only some columns, named by their place in the frame, and keeps
// the frame's first rows, as Parquet in base64, under this key of the metadata.
// Those rows decide how the file is read. A job that needs other columns fails
// with their places, and is run again.
const frameHeadKey = "geokern.head"

// adoptFrameHead presents such a file as the whole frame.
func (p *parquetFile) adoptFrameHead(metadata []format.KeyValue) error {
	i := slices.IndexFunc(metadata, func(pair format.KeyValue) bool { return pair.Key == frameHeadKey })
	if i < 0 || p.isHead {
		return nil
	}
	content, err := base64.StdEncoding.DecodeString(metadata[i].Value)
	if err != nil {
		return corrupt("its %s is not base64", frameHeadKey)
	}
	p.head = &parquetFile{at: bytes.NewReader(content), size: int64(len(content)), isHead: true}
	if err := p.head.readFooter(); err != nil {
		return err
	}
	stored := p.fields
	p.fields = slices.Clone(p.head.fields)
	for i := range p.fields {
		p.fields[i].absent = true
	}
	for _, f := range stored {
		if i, err := strconv.Atoi(f.Name); err == nil && i >= 0 && i < len(p.fields) {
			f.Name = p.fields[i].Name
			p.fields[i] = f
		}
	}
	return nil
}

// requireFrameColumns words its error for python/geokern/_call.py.
func (s *source) requireFrameColumns() error {
	var absent []int
	for _, c := range s.columns {
		if fields := s.file.parquet.fields; c.Index >= 0 && c.Index < len(fields) && fields[c.Index].absent {
			absent = append(absent, c.Index)
		}
	}
	if absent != nil {
		return fmt.Errorf("%s lacks the frame's columns %v", s.file.Name, absent)
	}
	return nil
}
