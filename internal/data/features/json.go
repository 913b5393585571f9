package features

import (
	"bytes"
	"encoding/json"
	"iter"
)

// A value is the text of one valid JSON value, or nil for one that is absent. It is walked in place:
// decoding a collection into maps would take twenty times its size, and lose the order of the properties.
type value []byte

// cut splits text after the value that it starts with. It looks only at brackets and quotes.
func cut(text []byte) (first value, rest []byte) {
	depth := 0
	for i := 0; i < len(text); i++ {
		switch text[i] {
		case '"':
			for i++; i < len(text) && text[i] != '"'; i++ {
				if text[i] == '\\' {
					i++
				}
			}
			if depth == 0 && i < len(text) {
				return text[:i+1], text[i+1:]
			}
		case '{', '[':
			depth++
		case '}', ']':
			if depth--; depth <= 0 {
				return text[:i+1], text[i+1:]
			}
		case ',', ' ', '\t', '\r', '\n':
			if depth == 0 && i > 0 {
				return text[:i], text[i:]
			}
		}
	}
	return text, nil
}

func skipSeparators(text []byte) []byte {
	for len(text) > 0 && (text[0] <= ' ' || text[0] == ',' || text[0] == ':') {
		text = text[1:]
	}
	return text
}

func (v value) startsWith(c byte) bool { return len(v) > 0 && v[0] == c }

func (v value) isNull() bool { return v == nil || v[0] == 'n' }

// inside is what stands between the brackets, if the value opens with this one.
func (v value) inside(bracket byte) []byte {
	if !v.startsWith(bracket) {
		return nil
	}
	return skipSeparators(v[1 : len(v)-1])
}

func (v value) elements() iter.Seq[value] {
	return func(yield func(value) bool) {
		for rest := v.inside('['); len(rest) > 0; rest = skipSeparators(rest) {
			var element value
			if element, rest = cut(rest); !yield(element) {
				return
			}
		}
	}
}

func (v value) members() iter.Seq2[[]byte, value] {
	return func(yield func([]byte, value) bool) {
		for rest := v.inside('{'); len(rest) > 0; rest = skipSeparators(rest) {
			var key, member value
			key, rest = cut(rest)
			if member, rest = cut(skipSeparators(rest)); !yield(key.text(), member) {
				return
			}
		}
	}
}

func (v value) member(name string) value {
	for key, member := range v.members() {
		if string(key) == name {
			return member
		}
	}
	return nil
}

// text gives a string's content, nothing for null, and anything else as it is written.
func (v value) text() []byte {
	switch {
	case v.isNull():
		return nil
	case !v.startsWith('"'):
		return v
	case bytes.IndexByte(v, '\\') < 0:
		return v[1 : len(v)-1]
	}
	var decoded string
	_ = json.Unmarshal(v, &decoded) // it is valid
	return []byte(decoded)
}
