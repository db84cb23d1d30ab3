package s3

import (
	"errors"
	"fmt"
	"net/http"
	"time"

	"github.com/huffar/huffar/archive/internal/transfer"
)

// completeTimeout is for a store that joins the parts in silence.
const completeTimeout = 10 * time.Minute

var (
	errUnsure      = errors.New("the store may have written the object all the same, but does not say")
	errUnguardable = errors.New("the store has no conditional writes, and does not say whether the key is taken, " +
		"so the object can be written only by force")
)

// A publication is the request that makes an object appear, over all its attempts.
type publication struct {
	*Upload
	completer   *transfer.Client
	conditional bool
	seenFree    bool // just before, the key was seen not to be taken
	doubt       bool // an attempt may have worked, though it seemed to fail
	unsure      bool // and the store has not said since what is there
}

func (u *Upload) publish() error {
	p := publication{Upload: u, conditional: !u.options.Force}
	p.completer = u.object.client.newSender(transfer.Policy{Timeout: completeTimeout})
	defer p.completer.Close()
	if p.conditional { // some stores ignore the condition, and this look is then all that guards the key
		found, err := u.object.look(u.ctx)
		if found.exists {
			return takenError{}
		}
		p.seenFree = err == nil && !found.hidden
	}
	err := u.sender.Retry(u.ctx, p.attempt)
	u.committed = err == nil
	if err != nil && p.unsure {
		return fmt.Errorf("%w; %w", err, errUnsure)
	}
	return err
}

func (p *publication) send() error {
	header := http.Header{"Content-Type": {"application/xml"}}
	if p.id == "" {
		header = p.objectHeader()
	}
	if p.conditional {
		header.Set("If-None-Match", "*")
	}
	if p.id == "" {
		_, err := p.put(p.ctx, request{header: header, body: p.filling})
		return err
	}
	r := request{query: p.idQuery(), header: header, body: p.partList()}
	_, err := p.object.post(p.ctx, p.completer, r, "CompleteMultipartUploadResult")
	return err
}

func (p *publication) attempt() error {
	err := p.send()
	if p.conditional && transfer.StatusOf(err) == http.StatusNotImplemented {
		if !p.seenFree {
			return transfer.Permanent(errUnguardable)
		}
		p.conditional = false
		err = p.send()
	}
	if err == nil {
		return nil
	}
	return p.judge(err)
}

// judge finds out what a failure means. After an answer that was lost, the object that is in the way
// may be our own, and the upload that is gone may have been completed.
func (p *publication) judge(err error) error {
	status := transfer.StatusOf(err)
	taken := status == http.StatusPreconditionFailed || codeOf(err) == "PreconditionFailed"
	refused := taken || status/100 == 3 || status/100 == 4
	p.doubt = p.doubt || !refused
	if !p.doubt && !taken && status != http.StatusConflict {
		return err
	}
	found, lookErr := p.object.look(p.ctx)
	p.unsure = p.doubt && (lookErr != nil || found.hidden)
	switch {
	case found.mark == p.mark:
		return nil
	case found.exists && !p.options.Force, taken && !p.doubt:
		return transfer.Permanent(takenError{})
	case p.doubt && !p.unsure && codeOf(err) == "NoSuchUpload":
		refusal, _ := errors.AsType[*Error](err)
		return refusal // without the mark of a permanent error: an earlier attempt may still be joining the parts
	}
	return err
}
