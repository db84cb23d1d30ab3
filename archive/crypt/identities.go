package crypt

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"

	"filippo.io/age"
	"filippo.io/age/agessh"
	"golang.org/x/crypto/ssh"
)

// No error here quotes a file, or passes on a parser's message that might.

const secretKeyPrefix = "AGE-SECRET-KEY-"

func (k *Keys) readIdentityFiles() ([]age.Identity, error) {
	var all []age.Identity
	for _, name := range k.IdentityFiles {
		if holdsSecretKey(name) {
			return nil, errors.New("a secret key was given where the name of its file belongs")
		}
		raw, err := readKeyFile(name)
		if err != nil {
			return nil, err
		}
		identities, err := k.parseIdentityFile(name, raw)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", name, err)
		}
		all = append(all, identities...)
	}
	return all, nil
}

func holdsSecretKey(text string) bool {
	return strings.Contains(strings.ToUpper(text), secretKeyPrefix) || strings.Contains(text, "PRIVATE KEY-----")
}

func (k *Keys) parseIdentityFile(name string, raw []byte) (_ []age.Identity, err error) {
	if StartsEncrypted(raw) {
		raw, err = k.decryptIdentityFile(name, raw)
		if err != nil {
			return nil, err
		}
	}
	lines := linesOf(raw)
	if len(lines) > 0 && strings.HasPrefix(lines[0].text, "-----BEGIN ") {
		identity, err := k.parseSSHKey(name, lines)
		return []age.Identity{identity}, err
	}
	var identities []age.Identity
	for _, line := range lines {
		identity, err := parseIdentity(line.text)
		if err != nil {
			return nil, fmt.Errorf("line %d: %w", line.number, err)
		}
		identities = append(identities, identity)
	}
	if len(identities) == 0 {
		return nil, errors.New("it holds no key")
	}
	return identities, nil
}

func parseIdentity(text string) (age.Identity, error) {
	identities, err := age.ParseIdentities(strings.NewReader(text))
	if err == nil {
		return identities[0], nil
	}
	_, notPublic := ParseRecipient(text)
	switch {
	case notPublic == nil:
		return nil, errors.New("that is a public key, and opening takes the secret one")
	case strings.HasPrefix(text, "AGE-PLUGIN-"):
		return nil, errors.New("age's plugins are not supported; pipe the file through 'age -d'")
	case holdsSecretKey(text):
		return nil, errors.New("the secret key is mistyped or incomplete")
	}
	return nil, errors.New("it is not a secret key of age or SSH")
}

var errKeyPassphrase = errors.New("the identity has a passphrase, and none was given")

// askFor does not return ErrNoPassphrase, which is about the archive.
func (k *Keys) askFor(identityFile string) (string, error) {
	passphrase, err := k.ask(identityFile)
	if errors.Is(err, ErrNoPassphrase) {
		return "", errKeyPassphrase
	}
	return passphrase, err
}

// decryptIdentityFile opens what "age-keygen | age -p" wrote.
func (k *Keys) decryptIdentityFile(name string, raw []byte) ([]byte, error) {
	own := Keys{Passphrase: func(string) (string, error) { return k.askFor(name) }}
	plain, err := NewReader(bytes.NewReader(raw), &own)
	if errors.Is(err, ErrNoKey) {
		return nil, errors.New("it is an encrypted file, and not a key")
	}
	if err == nil {
		raw, err = io.ReadAll(plain)
	}
	if err != nil {
		return nil, errors.New(err.Error()) // so that it is not taken for the archive's fault
	}
	return raw, nil
}

func (k *Keys) parseSSHKey(name string, lines []line) (age.Identity, error) {
	var pem []byte
	for _, line := range lines {
		pem = append(pem, line.text+"\n"...)
	}
	identity, err := agessh.ParseIdentity(pem)
	locked, isLocked := errors.AsType[*ssh.PassphraseMissingError](err)
	switch {
	case err == nil:
		return identity, nil
	case !isLocked:
		return nil, errors.New("it is not an SSH private key of the types ed25519 or RSA")
	case locked.PublicKey == nil:
		return nil, errors.New("its passphrase is in the old PEM form; 'ssh-keygen -p' rewrites it")
	}
	key := &lockedSSHKey{name: name}
	key.key, err = agessh.NewEncryptedSSHIdentity(locked.PublicKey, pem, func() ([]byte, error) {
		passphrase, err := k.askFor(name)
		key.asked = true
		key.failure = err
		return []byte(passphrase), err
	})
	if err != nil {
		return nil, errors.New("age takes only SSH keys of the types ed25519 and RSA")
	}
	return key, nil
}

// A lockedSSHKey asks for its passphrase only for a file that it can open, and only once.
type lockedSSHKey struct {
	name    string
	key     *agessh.EncryptedSSHIdentity
	asked   bool
	failure error
}

// Unwrap implements [age.Identity].
func (l *lockedSSHKey) Unwrap(stanzas []*age.Stanza) ([]byte, error) {
	if l.failure == nil {
		l.asked = false
		secret, err := l.key.Unwrap(stanzas)
		if err == nil || !l.asked {
			return secret, err
		}
	}
	if l.failure == nil {
		l.failure = errors.New("the passphrase does not open this key")
	}
	return nil, keyError{fmt.Errorf("%s: %w", l.name, l.failure)}
}
