package remote

import (
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"

	"github.com/huffar/huffar/archive/internal/transfer"
)

// maxRedirects is what browsers allow. It also ends a loop.
const maxRedirects = 20

var errMalformedURL = errors.New("the URL is malformed")

func parseURL(location string) (*url.URL, error) {
	parsed, err := url.Parse(location) // its error would quote the URL
	if err == nil && parsed.Hostname() != "" {
		return parsed, nil
	}
	if strings.Contains(location, "@") {
		return nil, fmt.Errorf("%w; in a password, write marks and spaces as %%XX, such as %%2F for /", errMalformedURL)
	}
	return nil, errMalformedURL
}

// A request is one GET.
type request struct {
	url    *url.URL
	bytes  string // the range, as in "0-99"; empty for the whole file
	follow bool   // redirects
	decode bool   // package http is to ask for gzip, and undo it
}

// send makes one attempt. Even if that fails, landed is where the redirects led.
func (f *File) send(r request) (a *answer, landed *url.URL, err error) {
	landed = r.url
	first, err := http.NewRequestWithContext(f.ctx, http.MethodGet, r.url.String(), nil)
	if err != nil {
		return nil, landed, transfer.Permanent(errMalformedURL)
	}
	if err := f.prepare(first, r); err != nil {
		return nil, landed, transfer.Permanent(err)
	}
	follow := func(next *http.Request, via []*http.Request) error {
		if err := checkRedirect(next, via); err != nil {
			return err
		}
		if err := f.prepare(next, r); err != nil {
			return err
		}
		if f.options.Client != nil && f.options.Client.CheckRedirect != nil {
			if err := f.options.Client.CheckRedirect(next, via); err != nil {
				return err
			}
		}
		landed = next.URL
		return nil
	}
	if !r.follow || f.options.NoRedirects {
		follow = nil
	}
	response, err := f.client.Do(first, follow) //nolint:bodyclose // answer.close does
	if err != nil {
		return nil, landed, f.explain(err, landed)
	}
	a, err = newAnswer(response, landed)
	return a, landed, err
}

func checkRedirect(next *http.Request, via []*http.Request) error {
	switch {
	case len(via) > maxRedirects:
		return errors.New("too many redirects")
	case originOf(next.URL) == "":
		return errors.New("the server redirects to a Location that is no http:// or https:// URL")
	case next.URL.Scheme == "http" && via[len(via)-1].URL.Scheme == "https":
		return errors.New("the server redirects from https to http, which is not safe")
	}
	return nil
}

// prepare gives a request all its headers anew. What package http carries across a redirect goes by
// the host's name alone, and includes a Referer with the query.
func (f *File) prepare(out *http.Request, r request) error {
	out.URL.RawQuery = strings.ReplaceAll(out.URL.RawQuery, " ", "%20")
	out.Host = ""
	out.Header = http.Header{}
	atHome := originOf(out.URL) == originOf(f.url)
	if atHome && out.URL.User == nil {
		out.URL.User = f.url.User
	}
	if atHome && f.options.Header != nil {
		for name, values := range *f.options.Header {
			for _, value := range values {
				out.Header.Add(name, value)
			}
		}
		out.Host = out.Header.Get("Host")
	}
	if out.Header.Get("User-Agent") == "" {
		out.Header.Set("User-Agent", "huffar")
	}
	if !r.decode {
		out.Header.Set("Accept-Encoding", "identity")
	}
	if r.bytes != "" {
		out.Header.Set("Range", "bytes="+r.bytes)
	}
	if atHome && f.options.Signer != nil {
		return f.options.Signer.Sign(out)
	}
	return nil
}

// explain says so if it was another server that failed. Its path may be a token, and is left out.
func (f *File) explain(err error, landed *url.URL) error {
	origin := originOf(landed)
	explainer, explains := f.options.Signer.(Explainer)
	if explains && origin == originOf(f.url) {
		return transfer.Reword(err, explainer.Explain)
	}
	if origin == originOf(f.url) || f.ctx.Err() != nil {
		return err
	}
	status := transfer.StatusOf(err)
	denied := status == http.StatusUnauthorized || status == http.StatusForbidden
	if denied && (f.options.Header != nil || f.url.User != nil) {
		return fmt.Errorf("after a redirect to %s, which is sent no password or header: %w", origin, err)
	}
	return fmt.Errorf("after a redirect to %s: %w", origin, err)
}
