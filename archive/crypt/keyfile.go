package crypt

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/unicode"
)

// maxKeyFile holds the most recipients that age allows, and stops a wrong file from being read whole.
const maxKeyFile = 4 << 20

func readKeyFile(name string) ([]byte, error) {
	file, err := os.Open(name)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	raw, err := io.ReadAll(io.LimitReader(file, maxKeyFile+1))
	if len(raw) > maxKeyFile {
		return nil, fmt.Errorf("%s: it is too large to be a file of keys", name)
	}
	return raw, err
}

// textOf undoes what Windows does to a text: a byte-order mark, UTF-16 and CRLF.
func textOf(raw []byte) string {
	isWide := bytes.HasPrefix(raw, []byte("\xff\xfe")) || bytes.HasPrefix(raw, []byte("\xfe\xff"))
	if isWide {
		raw, _ = unicode.UTF16(unicode.LittleEndian, unicode.ExpectBOM).NewDecoder().Bytes(raw) // it has its mark
	}
	text := strings.TrimPrefix(string(raw), "\ufeff")
	return strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(text)
}

type line struct {
	number int
	text   string
}

// linesOf leaves out empty lines, comments, and the spaces or quotes around a line.
func linesOf(raw []byte) (lines []line) {
	for i, text := range strings.Split(textOf(raw), "\n") {
		text = strings.Trim(text, " \t\"\u00a0\ufeff\x1a")
		if text != "" && !strings.HasPrefix(text, "#") {
			lines = append(lines, line{number: i + 1, text: text})
		}
	}
	return lines
}

// ReadPassphrase reads a file that holds a passphrase as its only line. Spaces are part of it, and line ends are not.
func ReadPassphrase(name string) (string, error) {
	raw, err := readKeyFile(name)
	if err != nil {
		return "", err
	}
	passphrase := strings.TrimRight(textOf(raw), "\n")
	switch {
	case passphrase == "":
		err = errors.New("the passphrase is empty")
	case strings.Contains(passphrase, "\n"):
		err = errors.New("a passphrase is one line, and this has several")
	case !utf8.ValidString(passphrase) || strings.Contains(passphrase, "\x00"):
		err = errors.New("the passphrase is not UTF-8 text, so it could not be typed") // nor given to age itself
	default:
		return passphrase, nil
	}
	return "", fmt.Errorf("%s: %w", name, err)
}
