package transfer

import (
	"context"
	"errors"
	"fmt"
	"math"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/cenkalti/backoff/v5"
)

// maxWait is the longest Retry-After that is waited for. A longer one would look like a hang.
const maxWait = 5 * time.Minute

var errWaitTooLong = errors.New("the longest wait is 5 minutes")

// Permanent marks an error that another attempt would not mend.
func Permanent(err error) error { return backoff.Permanent(err) }

// IsPermanent reports whether err has the mark. It keeps that when [Client.Retry] returns it.
func IsPermanent(err error) bool {
	_, is := errors.AsType[*backoff.PermanentError](err)
	return is
}

// Retry calls try until it succeeds, fails permanently or has had its attempts. Waits end with ctx.
func (c *Client) Retry(ctx context.Context, try func() error) error {
	waits := backoff.ExponentialBackOff{
		InitialInterval:     c.Backoff,
		RandomizationFactor: 0.25,
		Multiplier:          2,
		MaxInterval:         time.Minute,
	}
	for attempt := 1; ; attempt++ {
		if err := sleep(ctx, c.pause(0)); err != nil {
			return err
		}
		err := try()
		if err != nil && ctx.Err() != nil {
			return context.Cause(ctx)
		}
		if err == nil || IsPermanent(err) || attempt >= c.Attempts {
			return err
		}
		if err := sleep(ctx, waits.NextBackOff()); err != nil {
			return err
		}
	}
}

// pause holds all requests back for at least wait, and returns how long they are now held.
func (c *Client) pause(wait time.Duration) time.Duration {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	now := time.Now()
	if now.Add(wait).After(c.notBefore) {
		c.notBefore = now.Add(wait)
	}
	return c.notBefore.Sub(now)
}

func sleep(ctx context.Context, wait time.Duration) error {
	if wait > 0 {
		select {
		case <-time.After(wait):
		case <-ctx.Done():
		}
	}
	return context.Cause(ctx)
}

// retryAfter reads seconds or a date (RFC 9110, 10.2.3). A date counts from the response's own Date,
// since the two clocks may disagree.
func retryAfter(header http.Header, now time.Time) (wait time.Duration, asked bool) {
	value := strings.TrimSpace(header.Get("Retry-After"))
	seconds, err := strconv.ParseUint(value, 10, 32)
	if err == nil {
		return time.Duration(seconds) * time.Second, true
	}
	if errors.Is(err, strconv.ErrRange) {
		return math.MaxInt64, true
	}
	until, err := http.ParseTime(value)
	if err != nil {
		return 0, false
	}
	sent, err := http.ParseTime(header.Get("Date"))
	if err == nil {
		now = sent
	}
	return max(until.Sub(now), 0), true
}

func waitTooLong(refusal *StatusError, wait time.Duration) error {
	const year = 365 * 24 * time.Hour
	asked := wait.Round(time.Second).String()
	if wait > year {
		asked = "over a year"
	}
	return Permanent(fmt.Errorf("%w, and its Retry-After is %s; %w", refusal, asked, errWaitTooLong))
}
