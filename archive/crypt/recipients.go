package crypt

import (
	"errors"
	"fmt"
	"strings"

	"filippo.io/age"
	"filippo.io/age/agessh"
)

// ParseRecipient takes a public key: age's, classic or post-quantum, or an ed25519 or RSA key of SSH.
// Its error does not quote the text, which may be a secret key that was given by mistake.
func ParseRecipient(text string) (age.Recipient, error) {
	text = strings.TrimSpace(text)
	switch {
	case holdsSecretKey(text):
		return nil, errors.New("that is a secret key; 'age-keygen -y' or 'ssh-keygen -y' gives its public one")
	case strings.ContainsAny(text, "\r\n"):
		return nil, errors.New("it has several lines, where one key is wanted")
	case strings.HasPrefix(text, "age1"):
		recipients, err := age.ParseRecipients(strings.NewReader(text))
		if err != nil {
			return nil, errors.New("the key is mistyped or incomplete, or is for a plugin of age, which is not supported")
		}
		return recipients[0], nil
	}
	recipient, err := agessh.ParseRecipient(text)
	if err != nil {
		return nil, errors.New("it is not a public key that starts with age1, ssh-ed25519 or ssh-rsa (2048 bits or more)")
	}
	return recipient, nil
}

// ReadRecipients reads a file with a key of [ParseRecipient] on each line, but for those that are empty or
// start with #. Any other line is an error, since passing over it would lock someone out.
func ReadRecipients(name string) ([]age.Recipient, error) {
	raw, err := readKeyFile(name)
	if err != nil {
		return nil, err
	}
	var recipients []age.Recipient
	for _, line := range linesOf(raw) {
		recipient, err := ParseRecipient(line.text)
		if err != nil {
			return nil, fmt.Errorf("%s: line %d: %w", name, line.number, err)
		}
		recipients = append(recipients, recipient)
	}
	if len(recipients) == 0 {
		return nil, fmt.Errorf("%s: it holds no key", name)
	}
	return recipients, nil
}
