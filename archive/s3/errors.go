package s3

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"net/http"
	"strings"
	"time"
	"unicode"

	"github.com/huffar/huffar/archive/remote"
)

// maxShown characters of a store's text are shown.
const maxShown = 400

// An Error is a store's refusal. It matches fs.ErrNotExist for a missing key or bucket, and fs.ErrPermission
// for wrong credentials or missing rights.
type Error struct {
	// Code, such as NoSuchKey, and Message are the store's, on one line and without the credentials.
	// They may be empty.
	Code, Message string

	refusal *remote.StatusError
	region  string // where the bucket is, if the request was for another
	advice  string
}

func (e *Error) Error() string {
	text := e.refusal.Error()
	if e.Code != "" {
		text = "the store answered " + e.Code
	}
	if e.Message != "" {
		text += " (" + strings.TrimSuffix(e.Message, ".") + ")"
	}
	if e.advice != "" {
		text += "; " + e.advice
	}
	return text
}

// Is goes by the code too, since status 404 is also for an unknown upload or user.
func (e *Error) Is(target error) bool {
	switch e.Code {
	case "", "NoSuchKey", "NoSuchBucket", "NotFound":
		return e.refusal.Is(target)
	case "XAdminUserNotFound":
		return target == fs.ErrPermission
	}
	return target == fs.ErrPermission && e.refusal.Is(target)
}

// As gives the [remote.StatusError], whose Body may repeat parts of the request.
func (e *Error) As(target any) bool { return errors.As(e.refusal, target) }

// takenError is for a key that has an object, and is not to be written over.
type takenError struct{}

func (takenError) Error() string        { return "it exists" }
func (takenError) Is(target error) bool { return target == fs.ErrExist }

func codeOf(err error) string {
	refusal, ok := errors.AsType[*Error](err)
	if !ok {
		return ""
	}
	return refusal.Code
}

// Explain implements remote.Explainer.
func (o *object) Explain(refusal *remote.StatusError) (again bool, err error) {
	answer := parseDocument(refusal.Body)
	e := &Error{refusal: refusal}
	if answer.root == "Error" {
		e.Code = o.client.clean(answer.fields["Code"])
		e.Message = o.client.clean(answer.fields["Message"])
	}
	region := cmp.Or(refusal.Header.Get("X-Amz-Bucket-Region"), answer.fields["Region"])
	misdirected := refusal.StatusCode/100 == 3 || refusal.StatusCode == http.StatusBadRequest
	if misdirected && isRegion(region) && region != o.region {
		e.region = region
	}
	e.advice = o.advise(e)

	switch e.Code {
	case "InternalError", "ServiceUnavailable", "SlowDown", "RequestTimeout", "OperationAborted",
		"ConditionalRequestConflict", "BadDigest", "XAmzContentSHA256Mismatch", "IncompleteBody":
		return true, e
	case "ExpiredToken", "TokenRefreshRequired":
		return o.client.keys.distrust(), e
	}
	return false, e
}

func (o *object) advise(e *Error) string {
	if e.region != "" {
		return fmt.Sprintf("the bucket is in the region %s, not %s", e.region, o.region)
	}
	switch e.Code {
	case "RequestTimeTooSkewed":
		return adviseOnClock(e.refusal.Header)
	case "ExpiredToken", "TokenRefreshRequired":
		return "the temporary credentials have expired: get new ones, or use a credential_process, which renews them"
	case "InvalidObjectState":
		return "the object is in an archive storage class: restore it first, as with 'aws s3api restore-object'"
	case "InvalidAccessKeyId", "XAdminUserNotFound":
		return "check the access key, and that it is one for " + o.url().Host
	case "SignatureDoesNotMatch":
		return "check the secret key"
	}
	switch {
	case e.refusal.StatusCode == http.StatusForbidden && o.client.config.Credentials == nil:
		return "the request was anonymous, since " + errNoCredentials.Error()
	case e.refusal.StatusCode/100 == 3:
		return "a redirect is not followed, so check the endpoint and the region"
	}
	return ""
}

func adviseOnClock(header http.Header) string {
	theirs, err := http.ParseTime(header.Get("Date"))
	if err != nil {
		return "set this machine's clock"
	}
	ahead := time.Since(theirs).Round(time.Second)
	if ahead < 0 {
		return fmt.Sprintf("this machine's clock is %s behind the store's, so set it", ahead.Abs())
	}
	return fmt.Sprintf("this machine's clock is %s ahead of the store's, so set it", ahead)
}

// clean makes a store's text fit to be shown.
func (c *Client) clean(text string) string {
	for _, secret := range c.keys.secrets() {
		text = strings.ReplaceAll(text, secret, "...")
		text = strings.ReplaceAll(text, escape(secret), "...")
	}
	words := strings.FieldsFunc(text, func(r rune) bool { return r == ' ' || !unicode.IsPrint(r) })
	for i, word := range words {
		before, _, signed := strings.Cut(word, "Signature=")
		if signed {
			words[i] = before + "Signature=..."
		}
	}
	shown := []rune(strings.Join(words, " "))
	if len(shown) > maxShown {
		return string(shown[:maxShown]) + "..."
	}
	return string(shown)
}
