package store_test

import (
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"testing"

	. "github.com/huffar/huffar/archive/internal/fixture"
	"github.com/huffar/huffar/archive/store"
)

func TestANameStaysWithinTheFolderOfAURL(t *testing.T) {
	var mutex sync.Mutex
	var asked []string
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		mutex.Lock()
		defer mutex.Unlock()
		asked = append(asked, r.RequestURI)
		http.NotFound(w, r)
	}))
	defer server.Close()
	parts := store.NewParts(t.Context(), server.URL+"/d/a.hfa?key=1", []string{server.URL + "/e"}, store.OpenOptions{})
	for name, want := range map[string][]string{
		"s/p.hfa":  {"/d/s/p.hfa", "/d/p.hfa", "/e/s/p.hfa", "/e/p.hfa"},
		"p ?#%2e":  {"/d/p%20%3F%23%252e", "/e/p%20%3F%23%252e"},
		"..;/p":    {"/d/p", "/e/p"},
		`..\p.hfa`: nil,
		"../p.hfa": nil,
		"/p.hfa":   nil,
	} {
		files, err := parts.FindPart(name)
		mutex.Lock()
		if len(files) > 0 || err != nil || !slices.Equal(asked, want) {
			t.Errorf("%q: asked for %q, found %d, error %v", name, asked, len(files), err)
		}
		asked = nil
		mutex.Unlock()
	}
}

func TestPartNames(t *testing.T) {
	dir, err := filepath.EvalSymlinks(t.TempDir())
	Check(t, err)
	t.Chdir(dir)
	Check(t, os.Mkdir("sub", 0o755))
	Check(t, os.WriteFile("sub/p.hfa", nil, 0o644))
	Check(t, os.WriteFile("top.hfa", nil, 0o644))
	if os.Symlink("sub/p.hfa", "latest.hfa") != nil || os.Symlink("sub/new.hfa", "dangling.hfa") != nil {
		t.Skip("no symbolic links")
	}
	for _, c := range []struct{ output, part, name, elsewhere string }{
		{"new.hfa", "sub/p.hfa", "sub/p.hfa", ""},
		{"new.hfa", "latest.hfa", "sub/p.hfa", ""},
		{"dangling.hfa", "sub/p.hfa", "p.hfa", ""},
		{"sub/new.hfa", "top.hfa", "top.hfa", dir},
		{"-", "top.hfa", "top.hfa", dir},
		{"new.hfa", "http://me:secret@127.0.0.1/d/a%20b.hfa?key=1", "a b.hfa", "http://127.0.0.1/d/"},
		{"new.hfa", "http://127.0.0.1/d/", "", ""},
		{"new.hfa", "-", "", ""},
	} {
		name, elsewhere, err := store.PartName(c.output, c.part)
		if name != c.name || elsewhere != c.elsewhere || (err != nil) != (c.name == "") {
			t.Errorf("%+v: got %q and %q, error %v", c, name, elsewhere, err)
		}
	}
}
