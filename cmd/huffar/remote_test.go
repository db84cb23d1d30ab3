package main

import (
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"
)

func TestRemoteScripts(t *testing.T) {
	testscript.Run(t, testscript.Params{
		Dir: "testdata/remote", RequireExplicitExec: true,
		Setup: func(env *testscript.Env) error {
			env.Setenv("GORACE", os.Getenv("GORACE"))
			serveTwoOrigins(env)
			return nil
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){"status": status},
	})
}

// serveTwoOrigins serves the script's folder at $HOME_URL to those with a token, and at $OTHER_URL
// to those without. $HOME_URL/away/ redirects to $OTHER_URL.
func serveTwoOrigins(env *testscript.Env) {
	files := http.FileServer(http.Dir(env.WorkDir))
	other := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Header.Get("Authorization") != "" || r.Header.Get("X-Team") != "" {
			w.WriteHeader(http.StatusTeapot)
			return
		}
		files.ServeHTTP(w, r)
	}))
	home := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		name, away := strings.CutPrefix(r.URL.Path, "/away")
		switch {
		case r.Header.Get("Authorization") != "Bearer SECRET" || r.Header.Get("X-Team") != "a: b":
			w.WriteHeader(http.StatusUnauthorized)
		case away:
			http.Redirect(w, r, other.URL+name+"?sig=SECRET", http.StatusFound)
		default:
			files.ServeHTTP(w, r)
		}
	}))
	env.Defer(other.Close)
	env.Defer(home.Close)
	env.Setenv("HOME_URL", home.URL)
	env.Setenv("OTHER_URL", other.URL)
}
