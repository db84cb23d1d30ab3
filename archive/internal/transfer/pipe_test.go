package transfer

import (
	"context"
	"errors"
	"net"
	"net/http"
	"syscall"
	"testing"
)

func TestABrokenSocketIsNoBrokenPipe(t *testing.T) {
	broken := &http.Transport{DialContext: func(context.Context, string, string) (net.Conn, error) {
		return nil, &net.OpError{Op: "write", Err: syscall.EPIPE}
	}}
	request, err := http.NewRequestWithContext(t.Context(), http.MethodPut, "http://127.0.0.1/a", nil)
	if err != nil {
		t.Fatal(err)
	}
	_, err = NewClient(&http.Client{Transport: broken}, Policy{}).Do(request, nil) //nolint:bodyclose // it fails
	if !errors.Is(err, ErrCut) || errors.Is(err, syscall.EPIPE) {
		t.Error(err)
	}
}
