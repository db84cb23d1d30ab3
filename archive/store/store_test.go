package store

import (
	"errors"
	"io/fs"
	"path/filepath"
	"testing"
)

func TestASiblingStaysBesideItsLocation(t *testing.T) {
	for _, c := range []struct{ location, name, want string }{
		{"link/../a.hfa", "b", "link/../b"},
		{"a.hfa", "-", "./-"},
		{"http://127.0.0.1/d/a.hfa?key=1", "b?#", "http://127.0.0.1/d/b%3F%23"},
		{"-", "b", ""},
	} {
		got, err := kindOf(c.location).sibling(c.location, c.name)
		if filepath.ToSlash(got) != c.want || errors.Is(err, fs.ErrInvalid) != (c.want == "") {
			t.Errorf("%+v: got %q, %v", c, got, err)
		}
	}
}
