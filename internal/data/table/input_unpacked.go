package table

import "io"

// Unpacked returns what r holds once any gzip or zstd is taken off, and whether there was any. Call done when it has been read.
func Unpacked(r io.Reader, name string) (content io.Reader, compressed bool, done func(), err error) {
	f := &File{Size: -1, rest: r}
	if err := f.unpack(); err != nil {
		f.close()
		return nil, false, nil, named(name, err)
	}
	return f.Raw(), f.Compression != "", f.close, nil
}
