package cli

import (
	"os"

	"filippo.io/age"
	"github.com/spf13/pflag"

	"github.com/huffar/huffar/archive/crypt"
)

// encryptFlags say to whom an output is encrypted.
type encryptFlags struct {
	recipients, files []string
	passphrase        bool
	none              bool

	// The command sets the rest.

	// makesArchive says that keys which open no input were likely meant for the output.
	makesArchive bool
	// like, if it is encrypted, is an input whose key the output gets unless the flags say otherwise.
	like *input
}

func (f *encryptFlags) register(flags *pflag.FlagSet) {
	flags.StringArrayVar(&f.recipients, "recipient", nil, "encrypt to the public `KEY`, of age or SSH; repeatable")
	flags.StringArrayVar(&f.files, "recipients-file", nil, "encrypt to each public key in `FILE`; repeatable")
	flags.BoolVar(&f.passphrase, "passphrase", false, "encrypt with a passphrase, from the terminal or --passphrase-file")
}

// registerInherited is for a command whose output is encrypted if its input is.
func (f *encryptFlags) registerInherited(flags *pflag.FlagSet) {
	f.register(flags)
	flags.BoolVar(&f.none, "no-encrypt", false, "do not encrypt, although an input is encrypted")
}

func (f *encryptFlags) toKeys() bool { return len(f.recipients)+len(f.files) > 0 }

func (f *encryptFlags) given() bool { return f.toKeys() || f.passphrase || f.none }

// check finds what is wrong with the flags, and returns the keys that they name.
func (f *encryptFlags) check() ([]age.Recipient, error) {
	switch {
	case f.toKeys() && f.passphrase:
		return nil, errPassphraseAndKeys()
	case f.none && (f.toKeys() || f.passphrase):
		return nil, usagef("--no-encrypt cannot be used with a recipient or --passphrase")
	}
	var recipients []age.Recipient
	for _, key := range f.recipients {
		recipient, err := crypt.ParseRecipient(key)
		if err != nil {
			return nil, badRecipient(key, err)
		}
		recipients = append(recipients, recipient)
	}
	for _, name := range f.files {
		listed, err := crypt.ReadRecipients(keyPath(name))
		if err != nil {
			return nil, err
		}
		recipients = append(recipients, listed...)
	}
	return recipients, nil
}

func errPassphraseAndKeys() error {
	return usagef("age encrypts to keys or with a passphrase, and not both")
}

func badRecipient(key string, cause error) error {
	if _, err := os.Stat(key); err == nil {
		return usagef("--recipient takes the key itself, and --recipients-file a file such as %s", key)
	}
	return usagef("--recipient: %w", cause)
}

// recipientsFor decides to whom the named output is encrypted. Its inputs must be open by now.
func (a *app) recipientsFor(name string, f *encryptFlags) ([]age.Recipient, error) {
	recipients, err := f.check()
	idlePassphrase := f.makesArchive && a.keys.passphraseFile != "" && !a.keys.fileHasOpened.Load()
	switch {
	case err != nil || f.none:
		return nil, err
	case f.toKeys() && idlePassphrase && len(a.keys.IdentityFiles) == 0:
		return nil, errPassphraseAndKeys()
	case f.toKeys():
		return recipients, nil
	case f.passphrase:
		return a.passphraseRecipient()
	case f.like != nil && f.like.Decrypted:
		return a.inherit(name, f.like)
	case idlePassphrase:
		return a.passphraseRecipient()
	case f.makesArchive && len(a.keys.identities) > 0 && !a.decrypted.Load():
		a.caution("%s is not encrypted: --identity only opens archives, and --recipient KEY encrypts", name)
	}
	return nil, nil
}

func (a *app) passphraseRecipient() ([]age.Recipient, error) {
	ask := a.askNewPassphrase
	if a.keys.passphraseFile != "" {
		ask = a.keys.fromFile
	}
	passphrase, err := ask()
	if err != nil {
		return nil, err
	}
	recipient, err := age.NewScryptRecipient(passphrase)
	return []age.Recipient{recipient}, err
}

// inherit can name only the key that opened the input, since an age file does not list its recipients.
func (a *app) inherit(name string, like *input) ([]age.Recipient, error) {
	if like.Opener == nil {
		return nil, usagef("%s is encrypted, so give a recipient or --no-encrypt", like.Name)
	}
	a.say("%s will be encrypted for the key or passphrase that opened %s, and no other; "+
		"--recipient or --no-encrypt changes that", name, like.Name)
	return []age.Recipient{like.Opener}, nil
}

// noteBareContent warns of an encrypted output that borrows from an archive which is not.
func (a *app) noteBareContent(out *output, part *input) {
	if out.encrypted && part != nil && !part.Decrypted {
		a.caution("%s is not encrypted, so neither is the content that %s borrows from it", part.Name, out.Name)
	}
}
