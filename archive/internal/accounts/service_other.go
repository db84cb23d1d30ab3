//go:build !darwin

package accounts

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"slices"
	"strings"
	"sync"
)

// systemService has a fixed path for getent, since root often runs this.
func systemService() service { return getent("/usr/bin/getent", "/etc/nsswitch.conf") }

// getent returns a service that runs the program, but only where the name service switch has a source
// such as LDAP. Elsewhere, a tree from another machine would cost a process for each unknown owner.
func getent(program, switchFile string) service {
	readSwitch := sync.OnceValue(func() string {
		content, _ := os.ReadFile(switchFile) // without it, there are only the files
		return string(content)
	})
	return func(ctx context.Context, in database, key string) (account, error) {
		if !hasOtherSources(readSwitch(), in) {
			return account{}, nil
		}
		const statusNotFound = 2
		line, err := exec.CommandContext(ctx, program, "--", string(in), key).Output()
		exit, exited := errors.AsType[*exec.ExitError](err)
		switch {
		case err == nil:
			return parseLine(string(line)), nil
		case errors.Is(err, fs.ErrNotExist), exited && exit.ExitCode() == statusNotFound:
			return account{}, nil
		}
		return account{}, fmt.Errorf("%s failed: %w", program, err)
	}
}

// hasOtherSources looks for a line such as "passwd: files [NOTFOUND=continue] sss".
// Most systems list systemd, whether or not it has any accounts.
func hasOtherSources(switchText string, in database) bool {
	isOther := func(word string) bool {
		return word != "files" && word != "systemd" && !strings.ContainsAny(word, "[=]")
	}
	for line := range strings.Lines(switchText) {
		line, _, _ = strings.Cut(line, "#")
		name, sources, _ := strings.Cut(line, ":")
		if strings.TrimSpace(name) == string(in) {
			return slices.ContainsFunc(strings.Fields(sources), isOther)
		}
	}
	return false
}
