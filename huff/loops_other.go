//go:build !amd64 || purego

package huff

func supportedLoops() []loops { return []loops{genericLoops} }

// The Go loops keep no state.
type (
	counter     struct{}
	widePacker  struct{}
	wideDecoder struct{}
)
