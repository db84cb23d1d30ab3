package s3

import (
	"context"
	"errors"
	"io/fs"
	"net/http"

	"github.com/huffar/huffar/archive/internal/transfer"
)

// markHeader holds a random text that is new for each upload.
const markHeader = "X-Amz-Meta-Huffar-Upload"

// A sighting is what a store says of a key.
type sighting struct {
	hidden bool // the credentials may not know
	exists bool
	mark   string
}

// look asks for a byte, since the refusal of a HEAD has no body to tell wrong keys from missing
// rights, or a missing bucket from a missing key.
func (o *object) look(ctx context.Context) (sighting, error) {
	sender := o.client.newSender(transfer.Policy{})
	defer sender.Close()
	firstByte := request{method: http.MethodGet, header: http.Header{"Range": {"bytes=0-0"}}}
	var header http.Header
	err := sender.Retry(ctx, func() (err error) {
		header, _, err = o.send(ctx, sender, firstByte)
		empty := transfer.StatusOf(err) == http.StatusRequestedRangeNotSatisfiable
		if empty || codeOf(err) == "InvalidObjectState" {
			header, _, err = o.send(ctx, sender, request{method: http.MethodHead})
		}
		return err
	})
	switch {
	case err == nil:
		return sighting{exists: true, mark: header.Get(markHeader)}, nil
	case errors.Is(err, fs.ErrNotExist) && codeOf(err) != "NoSuchBucket":
		return sighting{}, nil
	case codeOf(err) == "AccessDenied":
		return sighting{hidden: true}, nil
	}
	return sighting{}, err
}
