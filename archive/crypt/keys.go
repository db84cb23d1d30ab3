package crypt

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"sync"

	"filippo.io/age"
	"filippo.io/age/agessh"

	"github.com/huffar/huffar/archive"
)

// Keys open encrypted files. They are safe for concurrent use, and do the slow work for each file once.
// The zero value opens nothing. Set the fields before the first use.
type Keys struct {
	Identities []age.Identity
	// IdentityFiles are read when a file first needs them. Each has age's secret keys, one a line,
	// or is an SSH private key. Either kind may have a passphrase.
	IdentityFiles []string
	// Passphrase is asked for that of an identity file, or with "" for that of the encrypted files,
	// at most once for each. It returns [ErrNoPassphrase] if it has none.
	Passphrase func(identityFile string) (string, error)

	mutex      sync.Mutex
	fromFiles  func() ([]age.Identity, error)
	passphrase func() (string, error)
	opened     map[string]*fileKey // by header
}

// A fileKey is the secret of one file.
type fileKey struct {
	identity age.Identity
	// opener is the public side of the key that found it, or nil.
	opener age.Recipient
}

// HeaderError is for a file whose header is damaged. Without it, no key can read the rest.
// It matches [archive.ErrDamaged].
type HeaderError struct{ cause string }

func (e *HeaderError) Error() string { return "its encryption header is damaged (" + e.cause + ")" }

// Is serves [errors.Is].
func (e *HeaderError) Is(target error) bool { return target == archive.ErrDamaged }

// readHeader may read past the header.
func readHeader(source io.Reader) ([]byte, error) {
	header, err := age.ExtractHeader(source)
	if err != nil { // it may quote any bytes
		return nil, unlessSource(err, &HeaderError{"it is cut off or malformed"})
	}
	return header, nil
}

func (k *Keys) unlock(header []byte) (*fileKey, error) {
	k.mutex.Lock()
	defer k.mutex.Unlock()
	if k.opened == nil {
		k.opened = map[string]*fileKey{}
		k.fromFiles = sync.OnceValues(k.readIdentityFiles)
		k.passphrase = sync.OnceValues(func() (string, error) { return k.ask("") })
	}
	known := k.opened[string(header)]
	if known != nil {
		return known, nil
	}
	search := &keySearch{keys: k}
	secret, err := age.DecryptHeader(header, search)
	if search.failure != nil {
		return nil, search.failure
	}
	if err != nil {
		return nil, &HeaderError{err.Error()}
	}
	key := &fileKey{identity: age.NewInjectedFileKeyIdentity(secret), opener: search.opener}
	k.opened[string(header)] = key
	return key, nil
}

// A keyError is a fault of the keys that is found inside age, and not one of the file.
type keyError struct{ error }

func (k *Keys) ask(identityFile string) (string, error) {
	if k.Passphrase == nil {
		return "", ErrNoPassphrase
	}
	return k.Passphrase(identityFile)
}

// A keySearch is the identity that tries all the Keys, so that it can say why none fits.
type keySearch struct {
	keys    *Keys
	opener  age.Recipient
	failure error
}

// Unwrap implements [age.Identity]. An error that is not also in s.failure is about the header.
func (s *keySearch) Unwrap(stanzas []*age.Stanza) ([]byte, error) {
	hasPassphrase := slices.ContainsFunc(stanzas, func(stanza *age.Stanza) bool { return stanza.Type == "scrypt" })
	identities, opener, err := s.candidates(hasPassphrase)
	if err != nil {
		s.failure = err
		return nil, err
	}
	for _, identity := range identities {
		secret, err := identity.Unwrap(stanzas)
		if errors.Is(err, age.ErrIncorrectIdentity) {
			continue
		}
		ofKey, isOfKey := errors.AsType[keyError](err)
		if isOfKey {
			s.failure = ofKey.error
		}
		s.opener = opener(identity)
		return secret, err
	}
	const message = "%w: it is not encrypted to any identity that was given, but to %s"
	s.failure = fmt.Errorf(message, ErrWrongKey, kinds(stanzas))
	if hasPassphrase {
		s.failure = fmt.Errorf("%w: the passphrase does not open it", ErrWrongKey)
	}
	return nil, s.failure
}

// candidates returns the identities to try, and how to find the recipient of each.
func (s *keySearch) candidates(hasPassphrase bool) ([]age.Identity, func(age.Identity) age.Recipient, error) {
	k := s.keys
	if !hasPassphrase {
		fromFiles, err := k.fromFiles()
		identities := slices.Concat(k.Identities, fromFiles)
		if err == nil && len(identities) == 0 {
			err = ErrNoKey
		}
		return identities, recipientOf, err
	}
	if slices.ContainsFunc(k.Identities, isPassphrase) {
		return k.Identities, recipientOf, nil
	}
	passphrase, err := k.passphrase()
	if err != nil {
		return nil, nil, err
	}
	identity, err := age.NewScryptIdentity(passphrase)
	if err != nil {
		return nil, nil, err
	}
	recipient, err := age.NewScryptRecipient(passphrase)
	return []age.Identity{identity}, func(age.Identity) age.Recipient { return recipient }, err
}

func isPassphrase(identity age.Identity) bool {
	_, is := identity.(*age.ScryptIdentity)
	return is
}

func recipientOf(identity age.Identity) age.Recipient {
	switch identity := identity.(type) {
	case *age.X25519Identity:
		return identity.Recipient()
	case *age.HybridIdentity:
		return identity.Recipient()
	case *agessh.Ed25519Identity:
		return identity.Recipient()
	case *agessh.RSAIdentity:
		return identity.Recipient()
	case *lockedSSHKey:
		return identity.key.Recipient()
	}
	return nil
}

// kinds words what a header shows of its recipients, which is little.
func kinds(stanzas []*age.Stanza) string {
	const mostNamed, longestName = 4, 24
	var names []string
	for _, stanza := range stanzas {
		if len(names) < mostNamed && len(stanza.Type) <= longestName && !slices.Contains(names, stanza.Type) {
			names = append(names, stanza.Type)
		}
	}
	others := "another key"
	if len(stanzas) > 1 {
		others = fmt.Sprint(len(stanzas), " other keys")
	}
	return fmt.Sprintf("%s (%s)", others, strings.Join(names, ", "))
}
