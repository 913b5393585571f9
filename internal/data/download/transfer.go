package download

import (
	"archive/zip"
	"bytes"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/klauspost/compress/gzip"

	"github.com/geokern/geokern/internal/base/progress"
	"github.com/geokern/geokern/internal/store/whole"
)

var errUnchanged = errors.New("the cached file is current")

// transfer is the fetching of one file, over any number of attempts.
type transfer struct {
	*Client
	address  *url.URL
	name     string
	cachedAt time.Time // of the copy that is being refreshed
	bar      *progress.Bar

	draft *whole.Resumable
	held  int64 // bytes in the draft
	// validator is the ETag or date of the version that the draft begins. Without
	// one, new bytes might belong to another version, so nothing is resumed.
	validator string
	modified  time.Time
}

// originPath names the note beside the draft that holds its address and validator.
func (t *transfer) originPath() string { return t.draft.Name() + ".origin" }

// recall takes up a draft that an earlier run left.
func (t *transfer) recall() error {
	origin, _ := os.ReadFile(t.originPath())
	validator, same := strings.CutPrefix(string(origin), t.address.Redacted()+"\n")
	if !same || validator == "" || strings.ContainsFunc(validator, func(r rune) bool { return r < ' ' }) {
		return t.restart()
	}
	info, err := t.draft.Stat()
	if err == nil {
		t.held, t.validator = info.Size(), validator
	}
	return err
}

func (t *transfer) restart() error {
	t.held, t.validator = 0, ""
	os.Remove(t.originPath())
	return t.draft.Truncate(0)
}

// startOver drops the draft's bytes, which cause has shown to be of no use.
func (t *transfer) startOver(cause error) error {
	if err := t.restart(); err != nil {
		return err
	}
	return passing{error: cause}
}

func (t *transfer) attempt(ctx context.Context) error {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	silence := time.AfterFunc(t.Timeout, func() { cancel(fmt.Errorf("the server sent nothing for %v", t.Timeout)) })
	defer silence.Stop()

	request, err := http.NewRequestWithContext(ctx, http.MethodGet, t.address.String(), nil)
	if err != nil {
		return err
	}
	request.Header.Set("User-Agent", "geokern")
	request.Header.Set("Accept-Encoding", "identity")
	if t.held > 0 && t.validator != "" {
		request.Header.Set("Range", fmt.Sprintf("bytes=%d-", t.held))
		request.Header.Set("If-Range", t.validator)
	} else if !t.cachedAt.IsZero() {
		request.Header.Set("If-Modified-Since", t.cachedAt.UTC().Format(http.TimeFormat))
	}
	response, err := t.http.Do(request)
	if err != nil {
		return networkFailure(ctx, err)
	}
	defer response.Body.Close()
	total, err := t.accept(ctx, response)
	if err != nil {
		return err
	}
	if err := t.receive(ctx, response.Body, total, silence); err != nil {
		return err
	}
	silence.Stop()
	// Where only a closed connection marks the end, a cut looks the same.
	openEnded := total < 0 && response.ProtoMajor < 2 && len(response.TransferEncoding) == 0
	if err := verify(io.NewSectionReader(t.draft, 0, t.held), t.name, openEnded); err != nil {
		return t.startOver(err)
	}
	return nil
}

func networkFailure(ctx context.Context, err error) error {
	if e, ok := errors.AsType[*url.Error](err); ok {
		err = e.Err
	}
	if _, untrusted := errors.AsType[*tls.CertificateVerificationError](err); untrusted || errors.Is(err, errRedirect) || errors.Is(err, errProxyRefuses) {
		return err
	}
	if ctx.Err() != nil {
		err = context.Cause(ctx)
	} else if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		err = errors.New("the connection was cut")
	}
	return passing{error: err}
}

// accept readies the draft for a response's body, and returns the size of the
// whole file, or -1 if the server does not say.
func (t *transfer) accept(ctx context.Context, response *http.Response) (total int64, err error) {
	answer := fmt.Errorf("the server answered %d %s", response.StatusCode, http.StatusText(response.StatusCode))
	switch code := response.StatusCode; {
	case code == http.StatusOK:
		if err := t.restart(); err != nil {
			return 0, err
		}
		total = response.ContentLength
	case code == http.StatusPartialContent:
		var first, last int64
		_, err := fmt.Sscanf(response.Header.Get("Content-Range"), "bytes %d-%d/%d", &first, &last, &total)
		if given := validatorOf(response.Header); err != nil || first != t.held || given != "" && given != t.validator {
			return 0, t.startOver(errors.New("the server sent another part than the one asked for"))
		}
	case code == http.StatusRequestedRangeNotSatisfiable:
		return 0, t.startOver(answer)
	case code == http.StatusNotModified && !t.cachedAt.IsZero():
		return 0, errUnchanged
	case code == http.StatusNotFound || code == http.StatusGone:
		return 0, ErrMissing
	case code == http.StatusForbidden: // how object stores answer for a missing file
		return 0, fmt.Errorf("%w, or refuses it (403)", ErrMissing)
	case code == http.StatusProxyAuthRequired:
		return 0, errProxyPassword
	case mayPass(code):
		return 0, passing{answer, retryAfter(response.Header)}
	default:
		return 0, answer
	}
	if encoding := response.Header.Get("Content-Encoding"); encoding != "" && encoding != "identity" && filepath.Ext(t.name) != ".gz" {
		return 0, fmt.Errorf("the server sent the file in the encoding %.20q, which was not asked for", encoding)
	}
	if total > maxFileBytes {
		return 0, fmt.Errorf("its %d bytes are over the limit of %d GiB", total, maxFileBytes>>30)
	}
	t.modified, _ = http.ParseTime(response.Header.Get("Last-Modified"))
	if validator := validatorOf(response.Header); t.held == 0 && validator != "" {
		t.validator = validator
		return total, whole.WriteBytes(ctx, t.originPath(), []byte(t.address.Redacted()+"\n"+validator))
	}
	return total, nil
}

// validatorOf passes over a weak ETag, which If-Range does not allow (RFC 9110, 13.1.5).
func validatorOf(header http.Header) string {
	if tag := header.Get("ETag"); tag != "" && !strings.HasPrefix(tag, "W/") {
		return tag
	}
	return header.Get("Last-Modified")
}

func (t *transfer) receive(ctx context.Context, body io.Reader, total int64, silence *time.Timer) error {
	buffer := make([]byte, 1<<18)
	for {
		silence.Reset(t.Timeout)
		n, readErr := body.Read(buffer)
		if t.held+int64(n) > maxFileBytes {
			return errors.Join(fmt.Errorf("it is over the limit of %d GiB", maxFileBytes>>30), t.restart())
		}
		if _, err := t.draft.WriteAt(buffer[:n], t.held); err != nil {
			return err
		}
		t.held += int64(n)
		t.bar.Set(t.held, total)
		switch {
		case readErr == nil:
		case !errors.Is(readErr, io.EOF):
			return networkFailure(ctx, readErr)
		case t.held < total:
			return networkFailure(ctx, io.ErrUnexpectedEOF)
		case t.held > total && total >= 0:
			return t.startOver(errors.New("the server sent more than the file's size"))
		default:
			return nil
		}
	}
}

// verify checks that a file is what its name says and ends where it should.
func verify(file *io.SectionReader, name string, openEnded bool) error {
	head, tail := make([]byte, min(file.Size(), 512)), make([]byte, min(file.Size(), 4))
	if len(head) == 0 {
		return errors.New("the server sent an empty file")
	}
	if _, err := file.ReadAt(head, 0); err != nil {
		return err
	}
	if _, err := file.ReadAt(tail, file.Size()-int64(len(tail))); err != nil {
		return err
	}
	switch extension := filepath.Ext(name); {
	case bytes.HasPrefix(bytes.TrimLeft(head, "\uFEFF \t\r\n"), []byte("<")):
		return errors.New("the server sent a web page in place of the data")
	case extension == ".gz":
		unzipped, err := gzip.NewReader(file)
		if err == nil {
			_, err = io.Copy(io.Discard, unzipped)
		}
		if err != nil {
			return fmt.Errorf("the gzip data are cut off or corrupt (%w)", err)
		}
	case extension == ".parquet":
		if len(head) < 12 || !bytes.HasPrefix(head, []byte("PAR1")) || string(tail) != "PAR1" {
			return errors.New("the Parquet data are cut off or corrupt")
		}
	case extension == ".zip":
		if _, err := zip.NewReader(file, file.Size()); err != nil {
			return fmt.Errorf("the zip archive is cut off or corrupt (%w)", err)
		}
	case extension == ".json":
		if !bytes.HasSuffix(bytes.TrimSpace(tail), []byte("}")) {
			return errors.New("the JSON is cut off")
		}
	case openEnded && !bytes.HasSuffix(tail, []byte("\n")):
		return errors.New("the text ends in the middle of a line")
	}
	return nil
}
