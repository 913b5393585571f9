package table

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"unicode/utf8"
)

// ReadDocument returns all of a text that is no table, such as JSON, in UTF-8
// without a byte-order mark. It takes the compressions and encodings that
// tables may have, and refuses more than limit bytes after unpacking.
func ReadDocument(r io.Reader, name string, limit int) ([]byte, error) {
	f := &File{Size: -1, rest: r}
	defer f.close()
	if err := f.unpack(); err != nil {
		return nil, named(name, err)
	}
	content := f.Raw()
	if encoding := wideEncoding(f.Head); encoding != "" {
		content = fromUTF16(content, encoding)
	}
	// Pieces are joined only at the end, so a refusal takes no more than the limit.
	var pieces [][]byte
	for size, ended := 0, false; !ended; {
		piece := make([]byte, min(max(size, headSize), 4<<20))
		n, err := fill(content, piece)
		if ended = errors.Is(err, io.EOF); err != nil && !ended {
			return nil, named(name, err)
		}
		if pieces, size = append(pieces, piece[:n]), size+n; size > limit {
			return nil, fmt.Errorf("%s: the text is over the limit of %d MiB", name, limit>>20)
		}
	}
	text := bytes.TrimLeft(bytes.Join(pieces, nil), byteOrderMark)
	if !utf8.Valid(text) {
		text = appendDecoded(nil, text)
	}
	return text, nil
}
