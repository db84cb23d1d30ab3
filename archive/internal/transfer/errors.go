package transfer

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net"
	"net/http"
	"net/url"
	"regexp"
	"strings"
	"syscall"
	"time"
)

var (
	errStalled = errors.New("the server sent nothing for too long")
	// ErrCut takes the place of io.EOF, which callers would take for the end of the file.
	ErrCut = errors.New("the server keeps closing the connection")
)

// An error's body is only a detail, so it is worth little room and time.
const (
	maxErrorBody  = 8 << 10
	errorBodyWait = 2 * time.Second
)

// A StatusError is a response that is no success. Its message has only the status, since the rest may
// repeat the request's secrets. It matches fs.ErrNotExist and fs.ErrPermission where the status means that.
type StatusError struct {
	StatusCode int
	Header     http.Header
	Body       []byte // up to its first 8 KiB
}

func (e *StatusError) Error() string {
	return strings.TrimSpace(fmt.Sprintf("the server answered %d %s", e.StatusCode, http.StatusText(e.StatusCode)))
}

// Is serves errors.Is.
func (e *StatusError) Is(target error) bool {
	switch e.StatusCode {
	case http.StatusNotFound, http.StatusGone:
		return target == fs.ErrNotExist
	case http.StatusUnauthorized, http.StatusForbidden:
		return target == fs.ErrPermission
	}
	return false
}

// StatusOf returns the status in err, or 0.
func StatusOf(err error) int {
	refusal, ok := errors.AsType[*StatusError](err)
	if !ok {
		return 0
	}
	return refusal.StatusCode
}

// Reword has explain word any refusal in err, and say whether it is worth another attempt after all.
func Reword(err error, explain func(*StatusError) (again bool, err error)) error {
	refusal, ok := errors.AsType[*StatusError](err)
	if !ok || errors.Is(err, errWaitTooLong) {
		return err
	}
	again, reworded := explain(refusal)
	if again || !IsPermanent(err) {
		return reworded
	}
	return Permanent(reworded)
}

// IsBusy reports whether err comes from a server that works, and wants to be asked later.
func IsBusy(err error) bool {
	refusal, ok := errors.AsType[*StatusError](err)
	if !ok {
		return false
	}
	_, asked := retryAfter(refusal.Header, time.Now())
	return refusal.StatusCode == http.StatusTooManyRequests || asked && refusal.mayPass()
}

func (e *StatusError) mayPass() bool {
	switch e.StatusCode {
	case http.StatusRequestTimeout, http.StatusMisdirectedRequest, http.StatusTooEarly, http.StatusTooManyRequests:
		return true
	case http.StatusForbidden, http.StatusRequestEntityTooLarge: // how some servers spell a limit on the rate
		_, asked := retryAfter(e.Header, time.Now())
		return asked
	case http.StatusNotImplemented, http.StatusHTTPVersionNotSupported, http.StatusNetworkAuthenticationRequired:
		return false
	}
	return e.StatusCode >= http.StatusInternalServerError
}

func (a *attempt) refusal(response *http.Response) error {
	refusal := &StatusError{StatusCode: response.StatusCode, Header: response.Header}
	if response.StatusCode != http.StatusSwitchingProtocols { // its body is the connection, which no context ends
		a.watchdog.Reset(min(a.client.Timeout, errorBodyWait))
		refusal.Body, _ = io.ReadAll(io.LimitReader(a.body, maxErrorBody))
	}
	if !refusal.mayPass() {
		return Permanent(refusal)
	}
	a.renew(false) // behind a balancer, a connection may be tied to the machine that fails
	wait, _ := retryAfter(response.Header, time.Now())
	if wait > maxWait {
		return waitTooLong(refusal, wait)
	}
	a.client.pause(wait)
	return refusal
}

// failure words and classifies an error of package http.
func (a *attempt) failure(err error) error {
	if a.outer.Err() != nil {
		return Permanent(context.Cause(a.outer))
	}
	wrapper, ok := errors.AsType[*url.Error](err)
	if ok {
		err = wrapper.Err // without the URL
	}
	if IsPermanent(err) {
		return err
	}
	if strings.HasPrefix(err.Error(), "failed to parse Location") { // it has no type
		return Permanent(errors.New("the server redirects to a malformed Location"))
	}
	a.renew(true)
	if a.ctx.Err() != nil {
		return context.Cause(a.ctx)
	}
	// A command would take EPIPE for the end of its own reader, and keep quiet about it.
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) || errors.Is(err, syscall.EPIPE) {
		return ErrCut
	}
	_, untrusted := errors.AsType[*tls.CertificateVerificationError](err)
	dns, ok := errors.AsType[*net.DNSError](err)
	if ok && dns.IsNotFound || untrusted || errors.Is(err, http.ErrSchemeMismatch) {
		return Permanent(a.scrub(err))
	}
	return a.scrub(err)
}

// scrub drops what package http quotes from the wire, and addresses that may be part of a password.
func (a *attempt) scrub(err error) error {
	message := err.Error()
	operation, ok := errors.AsType[*net.OpError](err)
	switch {
	case ok && operation.Op == "proxyconnect":
		message = "the proxy cannot be reached: " + lastClause(message)
	case a.doubtful:
		message = lastClause(message) + "; in a password, write / ? # and @ as %2F %3F %23 and %40"
	}
	if strings.ContainsAny(message, `"?`) {
		message = regexp.MustCompile(`:? *"(\\.|[^"\\])*"?|\?\S*`).ReplaceAllString(message, "")
	}
	if message == err.Error() {
		return err
	}
	return scrubbed{message, err}
}

// lastClause returns the cause, which package net puts after the operations and their addresses.
func lastClause(message string) string {
	clauses := strings.Split(message, ": ")
	return clauses[len(clauses)-1]
}

// A scrubbed error matches its cause, but does not hand it out to be printed.
type scrubbed struct {
	message string
	cause   error
}

func (e scrubbed) Error() string        { return e.message }
func (e scrubbed) Is(target error) bool { return errors.Is(e.cause, target) }
