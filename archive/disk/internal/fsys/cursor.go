package fsys

import "strings"

// A Cursor moves about a tree, keeping the directories above it open so that a move to a nearby
// one is cheap. It opens one element at a time, so a path may be of any length.
type Cursor struct {
	// Depth is the most directories that are kept open, besides the base.
	Depth  int
	Follow bool

	basePath string
	base     Handle
	dir      string
	open     []openDir // the deepest directories of dir
}

type openDir struct {
	Handle
	end int // it is dir[:end]
}

// At returns the directory dir, a path with slashes, below base, a path that the system resolves.
// The result is valid until the next call.
func (c *Cursor) At(base, dir string) (Handle, error) {
	if base != c.basePath {
		c.Close()
		h, err := OpenPath(base)
		if err != nil {
			return Handle{}, err
		}
		c.basePath = base
		c.base = h
	}
	here := c.base
	end := -1
	for n := len(c.open); n > 0; n-- {
		top := c.open[n-1]
		if strings.HasPrefix(dir, c.dir[:top.end]) && (len(dir) == top.end || dir[top.end] == '/') {
			here = top.Handle
			end = top.end
			break
		}
		_ = top.Close() // nothing was written through it
		c.open = c.open[:n-1]
	}
	for c.dir = dir; end+1 < len(dir); {
		element, _, _ := strings.Cut(dir[end+1:], "/")
		end += 1 + len(element)
		next, err := here.Enter(element, c.Follow)
		if err != nil {
			return Handle{}, err
		}
		if len(c.open) >= max(c.Depth, 1) {
			_ = c.open[0].Close()
			c.open = append(c.open[:0], c.open[1:]...)
		}
		here = next
		c.open = append(c.open, openDir{next, end})
	}
	return here, nil
}

// Close closes the cursor's directories. It may be used again.
func (c *Cursor) Close() {
	for _, d := range c.open {
		_ = d.Close()
	}
	if c.basePath != "" {
		_ = c.base.Close()
	}
	c.basePath = ""
	c.open = c.open[:0]
}
