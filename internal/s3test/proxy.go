package s3test

import (
	"bytes"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"sync"
)

// An Operation is a kind of request.
type Operation string

// The operations that huffar uses. Any matches them all.
const (
	Any      Operation = ""
	Get      Operation = "get"
	Head     Operation = "head"
	Put      Operation = "put"
	Initiate Operation = "initiate"
	Part     Operation = "part"
	Complete Operation = "complete"
	Abort    Operation = "abort"
)

func operationOf(r *http.Request) Operation {
	query := r.URL.Query()
	switch {
	case query.Has("uploads"):
		return Initiate
	case query.Has("partNumber"):
		return Part
	case r.Method == http.MethodPost:
		return Complete
	case r.Method == http.MethodDelete:
		return Abort
	case r.Method == http.MethodPut:
		return Put
	case r.Method == http.MethodHead:
		return Head
	}
	return Get
}

// A Fault deals with a request in the store's place, and may hand it on to store.
type Fault func(w http.ResponseWriter, r *http.Request, store http.Handler)

// Always is a number of times.
const Always = 1 << 30

type rule struct {
	operation Operation
	left      int
	fault     Fault
}

// A Proxy hands requests on as they are, until it is told otherwise.
type Proxy struct {
	store  *httputil.ReverseProxy
	closed chan struct{}

	mutex  sync.Mutex
	rules  []*rule
	counts map[Operation]int
}

func newProxy(address string) *Proxy {
	return &Proxy{closed: make(chan struct{}), counts: map[Operation]int{}, store: &httputil.ReverseProxy{
		Rewrite: func(r *httputil.ProxyRequest) { // the Host field stays, since it is signed
			r.Out.URL.Scheme = "http"
			r.Out.URL.Host = address
		},
		Transport:    &http.Transport{DisableKeepAlives: true, DisableCompression: true},
		ErrorHandler: func(w http.ResponseWriter, _ *http.Request, _ error) { w.WriteHeader(http.StatusBadGateway) },
	}}
}

func (p *Proxy) close() { close(p.closed) }

// On has fault deal with the next requests of a kind, once earlier rules for them are used up.
func (p *Proxy) On(operation Operation, times int, fault Fault) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	p.rules = append(p.rules, &rule{operation, times, fault})
}

// Reset forgets the rules and the counts.
func (p *Proxy) Reset() {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	p.rules = nil
	clear(p.counts)
}

// Count returns how many requests of a kind have come.
func (p *Proxy) Count(operation Operation) int {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	return p.counts[operation]
}

func (p *Proxy) faultFor(operation Operation) Fault {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	p.counts[operation]++
	p.counts[Any]++
	for _, rule := range p.rules {
		if rule.left > 0 && (rule.operation == Any || rule.operation == operation) {
			rule.left--
			return rule.fault
		}
	}
	return Pass
}

func (p *Proxy) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	p.faultFor(operationOf(r))(w, r, p.store)
}

// Pass is no fault.
func Pass(w http.ResponseWriter, r *http.Request, store http.Handler) { store.ServeHTTP(w, r) }

// Drop breaks the connection before the store sees the request.
func Drop(http.ResponseWriter, *http.Request, http.Handler) { panic(http.ErrAbortHandler) }

// LoseAnswer breaks the connection after the store has done what was asked.
func LoseAnswer(w http.ResponseWriter, r *http.Request, store http.Handler) {
	store.ServeHTTP(httptest.NewRecorder(), r)
	Drop(w, r, store)
}

// Corrupt changes a byte of the request's body.
func Corrupt(w http.ResponseWriter, r *http.Request, store http.Handler) {
	body, err := io.ReadAll(r.Body)
	if err != nil {
		Drop(w, r, store)
	}
	body[len(body)/2] ^= 1
	r.Body = io.NopCloser(bytes.NewReader(body))
	store.ServeHTTP(w, r)
}

// Stall takes the request, and never answers.
func (p *Proxy) Stall(w http.ResponseWriter, r *http.Request, store http.Handler) {
	_, _ = io.Copy(io.Discard, r.Body) // only then is a client that leaves noticed
	select {
	case <-r.Context().Done():
	case <-p.closed:
	}
	Drop(w, r, store)
}

// Reply answers in the store's place.
func Reply(status int, body string) Fault {
	return func(w http.ResponseWriter, r *http.Request, _ http.Handler) {
		_, _ = io.Copy(io.Discard, r.Body) // the client may have left
		w.WriteHeader(status)
		_, _ = io.WriteString(w, body)
	}
}

// Refuse answers with an error of S3's, after the white space that keeps a connection alive.
func Refuse(status int, code, message string) Fault {
	const document = "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n  \n" +
		"<Error><Code>%s</Code><Message>%s</Message></Error>"
	return Reply(status, fmt.Sprintf(document, code, message))
}
