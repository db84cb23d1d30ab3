//go:build linux

package accounts

import (
	"context"
	"errors"
	"os"
	"strings"
	"testing"
	"time"
)

// directoryScript answers as getent does on a site with LDAP.
const directoryScript = `#!/bin/sh
echo "$2 $3" >>"$0.log"
case "$2 $3" in
"passwd 5000" | "passwd Far Away") echo 'Far Away:*:5000:5000::/:/bin/sh' ;;
"group 666") exit 1 ;;
*) exit 2 ;;
esac
`

// site returns a Book for a made-up system, and the questions and failures so far.
func site(t *testing.T, switchText string) (b *Book, questions func() string, failures *[]error) {
	t.Helper()
	etc := t.TempDir()
	for name, content := range map[string]string{
		"passwd": "# a:b:7\nann:x:1000:1::/:\ntwin:x:1000:1::/:\n+nis::8\nbad:x:-1:\n" +
			strings.Repeat("n", 256) + ":x:9:\n",
		"group":  "staff:x:50:ann",
		"switch": switchText,
		"getent": directoryScript,
	} {
		if err := os.WriteFile(etc+"/"+name, []byte(content), 0o700); err != nil {
			t.Fatal(err)
		}
	}
	failures = new([]error)
	b = NewBook(t.Context(), func(err error) { *failures = append(*failures, err) })
	b.etc = etc
	b.service = getent(etc+"/getent", etc+"/switch")
	return b, func() string {
		log, _ := os.ReadFile(etc + "/getent.log")
		return string(log)
	}, failures
}

func TestFilesAloneStartNoProgram(t *testing.T) {
	b, questions, _ := site(t, "hosts: dns\npasswd: files [ NOTFOUND=return ] systemd # sss\n")
	for id, want := range map[uint32]string{1000: "ann", 0: "", 7: "", 8: "", 9: "", 5000: ""} {
		if b.Users.Name(id) != want {
			t.Errorf("user %d is %q, want %q", id, b.Users.Name(id), want)
		}
	}
	id, exists := b.Users.ID("twin")
	if id != 1000 || !exists || b.Groups.Name(50) != "staff" || questions() != "" {
		t.Errorf("twin is %d, group 50 is %q, and the questions were %q", id, b.Groups.Name(50), questions())
	}
}

func TestTheServiceIsAskedOnceForWhatTheFilesLack(t *testing.T) {
	b, questions, failures := site(t, "passwd: files sss\ngroup:\tldap\n")
	for range 2 {
		id, _ := b.Users.ID("Far Away")
		got := b.Users.Name(1000) + "," + b.Users.Name(5000) + "," + b.Users.Name(5001)
		if got != "ann,Far Away," || id != 5000 {
			t.Errorf("the names are %q, and the number %d", got, id)
		}
		for _, name := range []string{"5000", " +5000", "a\x00", "--help"} {
			_, exists := b.Users.ID(name)
			if exists {
				t.Errorf("%q is a user", name)
			}
		}
	}
	b.Groups.Name(666)
	b.Groups.Name(667) // the service has failed by now
	want := "passwd Far Away\npasswd 5000\npasswd 5001\npasswd --help\ngroup 666\n"
	if questions() != want || len(*failures) != 1 {
		t.Errorf("questions %q, failures %v", questions(), *failures)
	}
}

func TestAServiceThatHangsIsGivenUpOn(t *testing.T) {
	b, _, failures := site(t, "")
	b.patience = time.Millisecond
	b.service = func(context.Context, database, string) (account, error) {
		<-t.Context().Done()
		return account{}, nil
	}
	got := b.Users.Name(5000) + b.Users.Name(5001) + b.Users.Name(1000)
	if got != "ann" || len(*failures) != 1 || !errors.Is((*failures)[0], ErrSlow) {
		t.Errorf("names %q, failures %v", got, *failures)
	}
}
