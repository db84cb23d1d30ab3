package s3

import (
	"context"
	"encoding/base64"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"net/http"
	"strings"
	"time"

	"github.com/huffar/huffar/archive/internal/transfer"
)

const (
	// An upload that is stopped waits this long for its ID, without which it cannot be aborted.
	initiateGrace = 5 * time.Second
	// It waits this long for parts that are on their way, and a little after any that it cuts off: one that
	// the store takes in after the abort stays there.
	partGrace = time.Second
	// abortTime is for all attempts to abort, since someone may be waiting with a finger on Ctrl-C.
	abortTime     = 10 * time.Second
	abortAttempts = 4
	abortTimeout  = 4 * time.Second
)

// A part is on its way to the store until it has its tag.
type part struct {
	number int
	etag   string
}

// objectHeader goes with the request that describes the object.
func (u *Upload) objectHeader() http.Header {
	return http.Header{"Content-Type": {"application/octet-stream"}, markHeader: {u.mark}}
}

func (u *Upload) idQuery() string { return "uploadId=" + escape(u.id) }

// outlasting returns a context that ends some time after ctx does.
func outlasting(ctx context.Context, grace time.Duration) (context.Context, func()) {
	lingering, cancel := context.WithCancel(context.WithoutCancel(ctx))
	stop := context.AfterFunc(ctx, func() { time.AfterFunc(grace, cancel) })
	return lingering, func() {
		stop()
		cancel()
	}
}

func (u *Upload) initiate() error {
	lingering, cancel := outlasting(u.ctx, initiateGrace)
	defer cancel()
	r := request{query: "uploads=", header: u.objectHeader()}
	return u.sender.Retry(u.ctx, func() error {
		answer, err := u.object.post(lingering, u.sender, r, "InitiateMultipartUploadResult")
		u.id = answer.fields["UploadId"]
		u.abandoned = err != nil && lingering.Err() != nil
		if err == nil && u.id == "" {
			return fmt.Errorf("%w: it has no UploadId", errMalformed)
		}
		return err
	})
}

// startPart sends the payload that was being filled.
func (u *Upload) startPart() error {
	if err := u.begin(); err != nil {
		return err
	}
	p := &part{number: len(u.parts) + 1}
	u.parts = append(u.parts, p)
	body := u.filling
	go func() {
		defer u.work.Done()
		if err := u.sendPart(p, body); err != nil {
			u.fail(fmt.Errorf("while sending part %d: %w", p.number, err))
		}
		u.stock.takeBack(body)
		<-u.held
	}()
	return nil
}

func (u *Upload) sendPart(p *part, body *payload) error {
	r := request{query: fmt.Sprintf("partNumber=%d&%s", p.number, u.idQuery()), body: body}
	lingering, cancel := outlasting(u.ctx, partGrace)
	defer cancel()
	return u.sender.Retry(u.ctx, func() error {
		header, err := u.put(lingering, r)
		if err != nil && transfer.StatusOf(err) == 0 {
			u.cutOff.Store(true)
		}
		p.etag = header.Get("ETag")
		if err == nil && p.etag == "" {
			return fmt.Errorf("%w: it has no ETag", errMalformed)
		}
		return err
	})
}

// put makes one attempt to send content. A bucket with Object Lock also wants an MD5, which is
// too slow to be sent unasked.
func (u *Upload) put(ctx context.Context, r request) (http.Header, error) {
	r.method = http.MethodPut
	withMD5 := u.needsMD5.Load()
	if withMD5 {
		header := http.Header{"Content-Md5": {base64.StdEncoding.EncodeToString(r.body.md5())}}
		maps.Copy(header, r.header)
		r.header = header
	}
	header, _, err := u.object.send(ctx, u.sender, r)
	if !withMD5 && asksForMD5(err) {
		u.needsMD5.Store(true)
		return u.put(ctx, r)
	}
	return header, err
}

func asksForMD5(err error) bool {
	refusal, ok := errors.AsType[*Error](err)
	if !ok || transfer.StatusOf(err) != http.StatusBadRequest {
		return false
	}
	return strings.Contains(strings.ToLower(refusal.Message), "content-md5")
}

// partList returns the body of the request that completes the upload.
func (u *Upload) partList() *payload {
	list := u.newPayload()
	list.add([]byte(`<CompleteMultipartUpload xmlns="http://s3.amazonaws.com/doc/2006-03-01/">`))
	for _, p := range u.parts {
		const element = "<Part><PartNumber>%d</PartNumber><ETag>%s</ETag></Part>"
		list.add(fmt.Appendf(nil, element, p.number, escapeXML(p.etag)))
	}
	list.add([]byte("</CompleteMultipartUpload>"))
	return list
}

// dropParts aborts the multipart upload. It has connections of its own, which no Retry-After holds back.
func (u *Upload) dropParts() error {
	ctx, cancel := context.WithTimeoutCause(context.WithoutCancel(u.ctx), abortTime, errors.New("it took too long"))
	defer cancel()
	sender := u.object.client.newSender(transfer.Policy{Timeout: abortTimeout, Attempts: abortAttempts})
	defer sender.Close()
	drop := func() error {
		_, _, err := u.object.send(ctx, sender, request{method: http.MethodDelete, query: u.idQuery()})
		if codeOf(err) == "NoSuchUpload" || errors.Is(err, fs.ErrNotExist) {
			return nil
		}
		return err
	}
	if err := sender.Retry(ctx, drop); err != nil {
		// The cause is not wrapped, so that callers see only why the upload failed.
		return fmt.Errorf("the upload with the ID %s could not be aborted, so its parts are left in the store: %s",
			u.object.client.clean(u.id), err.Error())
	}
	if u.cutOff.Load() {
		time.Sleep(partGrace / 4)
		_ = drop() // a part that had all but arrived may have outlived the first
	}
	return nil
}
