package s3

import (
	"bytes"
	"encoding/xml"
	"io"
)

// A document is what matters of an answer in XML.
type document struct {
	root   string
	fields map[string]string // the text of each of the root's children
	whole  bool              // the root was closed
}

// parseDocument keeps what comes before a fault, since an error's body may have been cut short.
func parseDocument(body []byte) document {
	d := document{fields: map[string]string{}}
	decoder := xml.NewDecoder(bytes.NewReader(body))
	decoder.CharsetReader = func(_ string, r io.Reader) (io.Reader, error) { return r, nil }
	depth := 0
	var text []byte
	for !d.whole {
		token, err := decoder.Token()
		if err != nil {
			break
		}
		switch token := token.(type) {
		case xml.StartElement:
			if depth == 0 {
				d.root = token.Name.Local
			}
			depth++
			text = text[:0]
		case xml.CharData:
			text = append(text, token...)
		case xml.EndElement:
			depth--
			if depth == 1 {
				d.fields[token.Name.Local] = string(bytes.TrimSpace(text))
			}
			d.whole = depth == 0
		}
	}
	return d
}

func escapeXML(text string) []byte {
	var escaped bytes.Buffer
	_ = xml.EscapeText(&escaped, []byte(text)) // a Buffer never fails
	return escaped.Bytes()
}
