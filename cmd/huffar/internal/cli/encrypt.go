package cli

import (
	"cmp"
	"os"
	"reflect"
	"slices"

	"filippo.io/age"
	"github.com/spf13/pflag"

	"github.com/huffar/huffar/archive"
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
	idlePassphrase := f.makesArchive && a.keys.passphraseFile != "" && !a.decrypted.Load()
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

// sources names an archive and its parts: the first of them that is encrypted, and the first that is not.
type sources struct {
	encrypted, plain string
	openers          []age.Recipient // of those that are encrypted
}

// add takes in an archive. r may be nil. Its parts are opened only where encryption is in play.
func (s *sources) add(a *app, in *input, r *archive.Reader) {
	s.note(in.Name, in.Opener)
	if r == nil || !in.Decrypted && !a.keys.given() {
		return
	}
	parts, _ := neededParts(r) // whatever reads them reports a failure
	for _, part := range parts {
		files, _ := in.finder().FindPart(part.Name)
		for _, file := range files {
			if file.Size() == part.Size {
				s.note(part.Name, openerOf(file))
			}
			_ = file.Close() // it was only read
		}
	}
}

// openerOf returns nil for a part that is not encrypted.
func openerOf(part archive.PartFile) age.Recipient {
	decrypted, ok := part.(interface{ Opener() age.Recipient })
	if !ok {
		return nil
	}
	return decrypted.Opener()
}

func (s *sources) note(name string, opener age.Recipient) {
	if opener == nil {
		s.plain = cmp.Or(s.plain, name)
		return
	}
	s.encrypted = cmp.Or(s.encrypted, name)
	s.openers = append(s.openers, opener)
}

// noteBorrowed warns of an encrypted output that borrows from an archive which is not, or has another key.
func (a *app) noteBorrowed(out *output, from sources) {
	if !out.encrypted() {
		return
	}
	if from.plain != "" {
		a.caution("%s is not encrypted, so neither is the content that %s borrows from it", from.plain, out.Name)
	}
	isForeign := func(opener age.Recipient) bool {
		return !slices.ContainsFunc(out.recipients, func(r age.Recipient) bool { return reflect.DeepEqual(r, opener) })
	}
	if slices.ContainsFunc(from.openers, isForeign) {
		a.caution("%s borrows from an archive that was opened with another key than its own; "+
			"keep that key too, or have 'huffar repack' make it stand alone", out.Name)
	}
}

// noteCopied warns of an output that holds in the clear what was encrypted.
func (a *app) noteCopied(out *output, in *input, r *archive.Reader) {
	if out.encrypted() {
		return
	}
	var from sources
	from.add(a, in, r)
	if from.encrypted != "" {
		a.caution("%s is encrypted, and %s will not be; --recipient or --passphrase encrypts it", from.encrypted, out.Name)
	}
}
