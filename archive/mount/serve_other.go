//go:build !linux && !darwin

package mount

import (
	"context"
	"fmt"
	"runtime"

	"github.com/huffar/huffar/archive"
)

// Serve fails on this system.
func Serve(context.Context, *archive.Reader, string, Options) error {
	return fmt.Errorf("%w on %s: mounting needs Linux, WSL 2 or macOS", ErrUnavailable, runtime.GOOS)
}
