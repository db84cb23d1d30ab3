package s3

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"time"
	"unicode"
)

// Credentials are renewed this long before they expire, or after half their life if that is later.
const renewAhead = 5 * time.Minute

var errNoCredentials = errors.New("no credentials were found: " +
	"set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or AWS_PROFILE")

// Credentials sign requests.
type Credentials struct {
	AccessKeyID     string
	SecretAccessKey string
	SessionToken    string    // only temporary credentials have one
	Expires         time.Time // zero if they last, or if it is not known
}

func (c Credentials) check(now time.Time) error {
	switch {
	case c.AccessKeyID == "" || c.SecretAccessKey == "":
		return errors.New("the credentials lack the access key or the secret key")
	case strings.ContainsFunc(c.AccessKeyID+c.SessionToken, notInToken):
		return errors.New("the access key or the session token has a space, a line break or another odd character")
	case c.expired(now):
		return fmt.Errorf("the credentials expired at %s", c.Expires.UTC().Format(time.RFC3339))
	}
	return nil
}

func notInToken(r rune) bool { return r == ' ' || !unicode.IsPrint(r) }

func (c Credentials) expired(now time.Time) bool {
	return !c.Expires.IsZero() && !now.Before(c.Expires)
}

// A keyring keeps credentials between requests, and renews them once for all.
type keyring struct {
	source func(context.Context) (Credentials, error)
	now    func() time.Time
	turn   chan struct{} // a lock around source, for which a request can stop waiting

	mutex    sync.Mutex
	current  Credentials
	previous Credentials // requests with them may still be under way
	renewAt  time.Time   // zero for never
	futile   bool        // the latest renewal gave the same credentials again
}

func newKeyring(source func(context.Context) (Credentials, error)) *keyring {
	return &keyring{source: source, now: time.Now, turn: make(chan struct{}, 1)}
}

func (k *keyring) get(ctx context.Context) (Credentials, error) {
	select {
	case k.turn <- struct{}{}:
		defer func() { <-k.turn }()
	case <-ctx.Done():
		return Credentials{}, context.Cause(ctx)
	}
	old, due := k.state()
	if !due {
		return old, nil
	}
	fresh, err := k.source(ctx)
	if err == nil {
		err = fresh.check(k.now())
	}
	if err != nil && (old.AccessKeyID == "" || old.expired(k.now())) {
		return Credentials{}, err
	}
	if err != nil {
		fresh = old // they still work, and there is time for another try
	}
	k.keep(fresh)
	return fresh, nil
}

func (k *keyring) state() (current Credentials, due bool) {
	k.mutex.Lock()
	defer k.mutex.Unlock()
	return k.current, k.current.AccessKeyID == "" || !k.renewAt.IsZero() && !k.now().Before(k.renewAt)
}

func (k *keyring) keep(fresh Credentials) {
	k.mutex.Lock()
	defer k.mutex.Unlock()
	k.futile = fresh.AccessKeyID == k.current.AccessKeyID && fresh.SessionToken == k.current.SessionToken
	if !k.futile {
		k.previous = k.current
	}
	k.current = fresh
	k.renewAt = time.Time{}
	if !fresh.Expires.IsZero() {
		life := fresh.Expires.Sub(k.now())
		k.renewAt = fresh.Expires.Add(-min(renewAhead, life/2))
	}
}

// distrust has the next request ask the source again. It reports whether that is likely to help.
func (k *keyring) distrust() bool {
	k.mutex.Lock()
	defer k.mutex.Unlock()
	k.renewAt = k.now()
	return !k.futile
}

// secrets returns what a message must not repeat.
func (k *keyring) secrets() []string {
	k.mutex.Lock()
	defer k.mutex.Unlock()
	all := []string{
		k.current.SessionToken, k.previous.SessionToken,
		k.current.SecretAccessKey, k.previous.SecretAccessKey,
	}
	return slices.DeleteFunc(all, func(s string) bool { return s == "" })
}
