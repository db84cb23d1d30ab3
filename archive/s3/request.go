package s3

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"maps"
	"net/http"

	"github.com/aws/smithy-go/aws-http-auth/credentials"
	"github.com/aws/smithy-go/aws-http-auth/sigv4"
	v4 "github.com/aws/smithy-go/aws-http-auth/v4"

	"github.com/huffar/huffar/archive/internal/transfer"
)

// maxAnswer is room for hours of the white space with which a store keeps a connection alive.
const maxAnswer = 1 << 20

// A request is about one object.
type request struct {
	method string
	query  string // escaped
	header http.Header
	body   *payload // may be nil
}

// Sign implements remote.Signer, for requests without a body.
func (o *object) Sign(r *http.Request) error {
	empty := sha256.Sum256(nil)
	return o.sign(r, empty[:])
}

// sign covers the body's SHA-256, so the store refuses a body that has changed on its way.
func (o *object) sign(r *http.Request, bodyHash []byte) error {
	if o.client.config.Credentials == nil {
		return nil
	}
	keys, err := o.client.keys.get(r.Context())
	if err != nil {
		return err
	}
	signer := sigv4.New(func(options *v4.SignerOptions) {
		options.DisableDoublePathEscape = true
		options.AddPayloadHashHeader = true
	})
	return signer.SignRequest(&sigv4.SignRequestInput{
		Request:     r,
		PayloadHash: bodyHash,
		Service:     "s3",
		Region:      o.region,
		Credentials: credentials.Credentials{
			AccessKeyID:     keys.AccessKeyID,
			SecretAccessKey: keys.SecretAccessKey,
			SessionToken:    keys.SessionToken,
		},
	})
}

// send makes one attempt, and reads the whole answer.
func (o *object) send(ctx context.Context, sender *transfer.Client, r request) (http.Header, []byte, error) {
	address := o.url()
	address.RawQuery = r.query
	out, err := http.NewRequestWithContext(ctx, r.method, address.String(), nil)
	if err != nil {
		return nil, nil, transfer.Permanent(err)
	}
	maps.Copy(out.Header, r.header)
	out.Header.Set("User-Agent", "huffar")
	out.Header.Set("Accept-Encoding", "identity")
	if r.body != nil && r.body.size > 0 {
		loan := r.body.lend()
		defer loan.end()
		out.Body = io.NopCloser(loan)
		out.ContentLength = r.body.size
		err = o.sign(out, r.body.sha256())
	} else {
		err = o.Sign(out)
	}
	if err != nil {
		return nil, nil, transfer.Permanent(err)
	}
	response, err := sender.Do(out, nil)
	if err != nil {
		return nil, nil, transfer.Reword(err, o.Explain)
	}
	defer response.Body.Close() //nolint:errcheck // it was only read
	if r.method == http.MethodGet && response.ContentLength != 1 {
		return response.Header, nil, nil // it is the object, from a store that ignores the range
	}
	body, err := io.ReadAll(io.LimitReader(response.Body, maxAnswer))
	return response.Header, body, err
}

// post makes one attempt at a request whose answer is a document with the given root. The status comes
// before the store has done the work, so the document may be an error.
func (o *object) post(ctx context.Context, sender *transfer.Client, r request, root string) (document, error) {
	r.method = http.MethodPost
	header, body, err := o.send(ctx, sender, r)
	if err != nil {
		return document{}, err
	}
	answer := parseDocument(body)
	switch {
	case answer.root == "Error":
		refusal := &transfer.StatusError{StatusCode: http.StatusOK, Header: header, Body: body}
		return document{}, transfer.Reword(transfer.Permanent(refusal), o.Explain)
	case answer.root != root || !answer.whole:
		return document{}, fmt.Errorf("%w: it is no whole %s", errMalformed, root)
	}
	return answer, nil
}

var errMalformed = errors.New("the server's answer is not that of an S3 store")
