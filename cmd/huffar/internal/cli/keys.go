package cli

import (
	"errors"
	"fmt"
	"os"
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/huffar/huffar/archive/crypt"
)

// keyFlags open encrypted archives. Nothing is read or asked for until one is met.
type keyFlags struct {
	identities     []string
	passphraseFile string

	crypt.Keys
	fromFile func() (string, error) // the file may be a pipe, so it is read once
}

func (f *keyFlags) register(flags *pflag.FlagSet) {
	flags.StringArrayVar(&f.identities, "identity", nil,
		"open encrypted archives with the secret key in `FILE`, of age or SSH (default $HUFFAR_IDENTITY)")
	flags.StringVar(&f.passphraseFile, "passphrase-file", "", "take the passphrase from `FILE`, and not from the terminal")
	// A command that only reads asks for a passphrase by itself. Those that write have their own flag.
	flags.Bool("passphrase", false, "")
	_ = flags.MarkHidden("passphrase") // it is there
}

// acceptKeys is given the command's arguments.
func (a *app) acceptKeys(cmd *cobra.Command, operands []string) error {
	f := &a.keys
	switch {
	case slices.Contains(f.identities, ""):
		return errors.New("--identity needs a file's name")
	case f.passphraseFile == "" && cmd.Flags().Changed("passphrase-file"):
		return errors.New("--passphrase-file needs a file's name")
	}
	keyFiles := slices.Concat(f.identities, []string{f.passphraseFile}, valuesOf(cmd, "recipients-file"))
	if slices.ContainsFunc(keyFiles, isStandardInput) {
		if cmd.Name() == "create" {
			operands = nil // its archive is the output
		}
		uses := slices.Concat(keyFiles, operands, valuesOf(cmd, "files-from"), valuesOf(cmd, "exclude-from"))
		uses = slices.DeleteFunc(uses, func(name string) bool { return !isStandardInput(name) })
		if len(uses) > 1 || cmd.Name() == "pipe" {
			return errors.New("standard input cannot give both a key and something else")
		}
	}
	for _, name := range f.identityFiles() {
		f.IdentityFiles = append(f.IdentityFiles, keyPath(name))
	}
	f.fromFile = sync.OnceValues(func() (string, error) { return crypt.ReadPassphrase(keyPath(f.passphraseFile)) })
	f.Passphrase = func(identityFile string) (string, error) {
		if f.passphraseFile != "" {
			return f.fromFile()
		}
		if identityFile != "" {
			return a.askSecret("Passphrase for the key " + identityFile)
		}
		return a.askSecret("Passphrase of the archive")
	}
	return nil
}

func isStandardInput(name string) bool { return name == "-" || name == "/dev/stdin" }

// valuesOf returns those of a repeatable flag, or none if the command lacks it.
func valuesOf(cmd *cobra.Command, name string) []string {
	values, _ := cmd.Flags().GetStringArray(name)
	return values
}

func (f *keyFlags) identityFiles() []string {
	fromEnvironment := os.Getenv("HUFFAR_IDENTITY")
	if len(f.identities) == 0 && fromEnvironment != "" {
		return []string{fromEnvironment}
	}
	return f.identities
}

func (f *keyFlags) given() bool { return len(f.IdentityFiles) > 0 || f.passphraseFile != "" }

func keyPath(name string) string {
	if name == "-" {
		return os.Stdin.Name()
	}
	return name
}

func lacksKey(err error) bool {
	return errors.Is(err, crypt.ErrNoKey) || errors.Is(err, crypt.ErrNoPassphrase)
}

// adviseOnKeys adds the remedy to an error from decrypting, which names the archive already.
func adviseOnKeys(err error) error {
	_, inHeader := errors.AsType[*crypt.HeaderError](err)
	switch {
	case errors.Is(err, crypt.ErrNoKey):
		return fmt.Errorf("%w; --identity FILE or HUFFAR_IDENTITY names one", err)
	case errors.Is(err, crypt.ErrNoPassphrase):
		return fmt.Errorf("%w; without a terminal, --passphrase-file FILE gives it", err)
	case inHeader:
		return fmt.Errorf("%w; 'huffar repair' heals that only with the archive's parity file", err)
	case isLoss(err):
		return fmt.Errorf("%w. %s", err, repairHint)
	}
	return err
}

// hideSecretKeys is for a key that was given in the place of a file's name, or of any other argument.
func hideSecretKeys(message string) string {
	upper := strings.ToUpper(message)
	if !strings.Contains(upper, "AGE-SECRET-KEY-") && !strings.Contains(upper, "PRIVATE KEY-----") {
		return message
	}
	secret := regexp.MustCompile(`(?is)(AGE-SECRET-KEY-)[A-Z0-9-]+|(PRIVATE KEY-----).*`)
	return secret.ReplaceAllString(message, "$1$2...")
}
