package cli

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// readList returns the items of a list file, without empty ones.
func readList(name string, null bool) ([]string, error) {
	var raw []byte
	var err error
	if name == "-" {
		raw, err = io.ReadAll(os.Stdin)
	} else {
		raw, err = os.ReadFile(name)
	}
	if err != nil {
		return nil, err
	}
	if null {
		return strings.FieldsFunc(string(raw), func(r rune) bool { return r == 0 }), nil
	}
	lines, err := splitLines(raw)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	return lines, nil
}

// splitLines takes text as editors and shells save it. Without a mark of another encoding,
// its bytes are kept as they are, since names need not be UTF-8.
func splitLines(raw []byte) (lines []string, err error) {
	wide := wideEncoding(raw)
	if wide != nil {
		raw, err = wide.NewDecoder().Bytes(raw)
		if err != nil {
			return nil, err
		}
	}
	if bytes.IndexByte(raw, 0) >= 0 {
		return nil, errors.New("it has NUL bytes; if they end the names, add --null")
	}
	content := strings.TrimSuffix(string(raw), "\x1a") // DOS ends a file with Ctrl-Z
	endsLine := func(r rune) bool { return r == '\n' || r == '\r' }
	for line := range strings.FieldsFuncSeq(content, endsLine) {
		// Files that were joined have a byte-order mark on later lines too.
		line = strings.TrimLeft(line, "\ufeff")
		if strings.TrimSpace(line) != "" {
			lines = append(lines, line)
		}
	}
	return lines, nil
}

// wideEncoding recognises UTF-32 by its mark, and UTF-16 by its mark or its zero bytes.
func wideEncoding(raw []byte) encoding.Encoding {
	var zeros [2]int
	for i, b := range raw {
		if b == 0 {
			zeros[i%2]++
		}
	}
	mostlyAt := func(parity int) bool {
		if len(raw)%2 != 0 || zeros[parity] <= 4*zeros[1-parity] {
			return false
		}
		mostlyLatin := 5*zeros[parity] >= 2*len(raw)
		newline := []byte{'\n', '\n'}
		newline[parity] = 0
		return mostlyLatin || bytes.Contains(raw, newline)
	}
	switch {
	case bytes.HasPrefix(raw, []byte("\xff\xfe\x00\x00")) || bytes.HasPrefix(raw, []byte("\x00\x00\xfe\xff")):
		return utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)
	case bytes.HasPrefix(raw, []byte("\xff\xfe")) || bytes.HasPrefix(raw, []byte("\xfe\xff")) || mostlyAt(1):
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	case mostlyAt(0):
		return unicode.UTF16(unicode.BigEndian, unicode.UseBOM)
	}
	return nil
}

// notUTF8 is the warning for a line that may be in a legacy code page, which cannot be told from its bytes.
func notUTF8(file, line string) string {
	return fmt.Sprintf("%s: the line '%s' is not UTF-8, so it matches only names with those very bytes; "+
		"was the list meant to be saved as UTF-8?", file, line)
}

// tidy drops the spaces and quotes that people, and "Copy as path", leave around a name.
func tidy(line string) string {
	line = strings.TrimSpace(line)
	if len(line) > 2 && line[0] == '"' && line[len(line)-1] == '"' {
		return line[1 : len(line)-1]
	}
	return line
}
