package cli

import (
	"errors"
	"fmt"
	"os"
	"os/signal"
	"runtime"
	"syscall"

	"golang.org/x/term"

	"github.com/huffar/huffar/archive/crypt"
	"github.com/huffar/huffar/cmd/huffar/internal/text"
)

// askSecret asks on the terminal itself, since standard input and output may carry an archive.
func (a *app) askSecret(question string) (secret string, err error) {
	inName, outName := "/dev/tty", "/dev/tty"
	if runtime.GOOS == "windows" {
		inName, outName = "CONIN$", "CONOUT$"
	}
	in, err := os.OpenFile(inName, os.O_RDWR, 0)
	if err != nil {
		return "", crypt.ErrNoPassphrase
	}
	defer in.Close()
	out, err := os.OpenFile(outName, os.O_WRONLY, 0)
	if err != nil {
		return "", crypt.ErrNoPassphrase
	}
	defer out.Close()
	a.console.aside(func() {
		fmt.Fprintf(out, "%s: ", text.Escape(question))
		secret, err = readUnechoed(in)
		fmt.Fprintln(out)
	})
	if err == nil && secret == "" {
		err = errors.New("the passphrase is empty")
	}
	return secret, err
}

// readUnechoed gives the terminal its echo back, also if a signal ends the process meanwhile.
func readUnechoed(terminal *os.File) (string, error) {
	fd := int(terminal.Fd())
	state, err := term.GetState(fd)
	if err != nil {
		return "", crypt.ErrNoPassphrase
	}
	signals := make(chan os.Signal, 1)
	signal.Notify(signals, os.Interrupt, syscall.SIGTERM)
	defer signal.Stop(signals)
	var secret []byte
	read := make(chan error, 1)
	go func() {
		var err error
		secret, err = term.ReadPassword(fd)
		read <- err
	}()
	select {
	case err := <-read:
		if err != nil {
			return "", fmt.Errorf("reading the passphrase: %w", err)
		}
		return string(secret), nil
	case caught := <-signals:
		_ = term.Restore(fd, state) // there is no better state to leave it in
		signal.Stop(signals)
		raise(caught)
		return "", errors.New("interrupted")
	}
}

// askNewPassphrase asks twice, since a slip would lock the archive for good.
func (a *app) askNewPassphrase() (string, error) {
	first, err := a.askSecret("New passphrase")
	if errors.Is(err, crypt.ErrNoPassphrase) {
		return "", usagef("--passphrase asks on a terminal, and there is none; add --passphrase-file FILE")
	}
	if err != nil {
		return "", err
	}
	second, err := a.askSecret("The same again")
	if err == nil && second != first {
		err = errors.New("the two passphrases differ")
	}
	return first, err
}
