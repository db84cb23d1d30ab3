package tarfile

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"strconv"
	"strings"
	"time"
)

// These limit the records that are held, not counting a sparse map.
// Global records have less room, since every later entry gets a copy.
const (
	maxRecords     = 1 << 18
	maxRecordBytes = 16 << 20
	maxGlobals     = 1 << 10
	maxGlobalBytes = 1 << 20
)

// records are the keys and values of pax headers.
type records struct {
	values map[string]string
	bytes  int
}

func (s *records) set(key, value string) {
	s.remove(key)
	if s.values == nil {
		s.values = map[string]string{}
	}
	s.values[key] = value
	s.bytes += len(key) + len(value)
}

func (s *records) remove(key string) {
	value, ok := s.values[key]
	if ok {
		delete(s.values, key)
		s.bytes -= len(key) + len(value)
	}
}

// with returns the global records s, overridden by an entry's own. It may return own.
func (s *records) with(own map[string]string) map[string]string {
	if len(s.values) == 0 {
		return own
	}
	merged := maps.Clone(s.values)
	for key, value := range own {
		_, isGlobal := merged[key]
		merged[key] = value
		if isGlobal && value == "" && key != userKey && key != groupKey {
			delete(merged, key)
		}
	}
	return merged
}

// readGlobals adds a global header to those before it. An empty value deletes an earlier one.
func (r *Reader) readGlobals() error {
	var added records
	if err := r.readRecords(&added, new(sparseMap)); err != nil {
		return err
	}
	for key, value := range added.values {
		_, isSet := r.globals.values[key]
		if isSet && value == "" {
			r.globals.remove(key)
		} else {
			r.globals.set(key, value)
		}
	}
	if len(r.globals.values) > maxGlobals || r.globals.bytes > maxGlobalBytes {
		return fmt.Errorf("its global pax records are over %d bytes or %d in number", maxGlobalBytes, maxGlobals)
	}
	return nil
}

var errRecord = errors.New("a pax record is malformed")

// readRecords reads the rest of the data as records. Each is "LENGTH KEY=VALUE\n", and LENGTH counts it all.
func (r *Reader) readRecords(into *records, sparse *sparseMap) error {
	for r.left > 0 {
		next, _ := r.in.Peek(1)
		if len(next) == 1 && next[0] == 0 {
			return r.readNULs()
		}
		start := r.offset
		length, after, err := r.readDecimal()
		if err != nil {
			return err
		}
		rest := length - (r.offset - start)
		if after != ' ' || rest < int64(len("k=\n")) || rest > r.left {
			return errRecord
		}
		if r.startsWith(sparseMapKey + "=") {
			err = r.readMapRecord(sparse, rest)
		} else {
			err = r.readRecord(into, sparse, rest)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// readNULs takes the rest of the data, which some tars pad.
func (r *Reader) readNULs() error {
	for r.left > 0 {
		c, err := r.readByte()
		if err != nil {
			return err
		}
		if c != 0 {
			return errRecord
		}
	}
	return nil
}

func (r *Reader) startsWith(text string) bool {
	ahead, _ := r.in.Peek(len(text)) // an error comes again when it is read
	return string(ahead) == text
}

// readRecord reads "KEY=VALUE\n", which has the given size.
func (r *Reader) readRecord(into *records, sparse *sparseMap, size int64) error {
	if size > int64(maxRecordBytes-into.bytes) || len(into.values) == maxRecords {
		return fmt.Errorf("an entry's pax records are over %d bytes or %d in number", maxRecordBytes, maxRecords)
	}
	record, err := r.readText(size)
	if err != nil {
		return err
	}
	record, isEnded := strings.CutSuffix(record, "\n")
	key, value, hasValue := strings.Cut(record, "=")
	switch {
	case !isEnded || !hasValue || key == "":
		return errRecord
	case key == sparseOffsetKey || key == sparseLengthKey:
		return sparse.addRecord(key, value)
	}
	into.set(key, value)
	return nil
}

// readDecimal reads a number, and the byte that ends it.
func (r *Reader) readDecimal() (n int64, after byte, err error) {
	for digits := 0; ; digits++ {
		c, err := r.readByte()
		isDigit := '0' <= c && c <= '9'
		switch {
		case err != nil:
			return 0, 0, err
		case !isDigit && digits > 0:
			return n, c, nil
		case !isDigit || n > maxSize/10:
			return 0, 0, errors.New("a pax record or a sparse map has a bad number")
		}
		n = n*10 + int64(c-'0')
	}
}

const userKey, groupKey = "uname", "gname"

// A recordParser takes records from a Header, and remembers the first that is malformed.
type recordParser struct {
	records map[string]string
	err     error
}

// take returns "" for a record that is missing or deleted.
func (p *recordParser) take(key string) string {
	value := p.records[key]
	delete(p.records, key)
	return value
}

func (p *recordParser) check(key string, ok bool) {
	if !ok && p.err == nil {
		p.err = fmt.Errorf("the pax record %s has a bad value", key)
	}
}

func (p *recordParser) path(key string, into *string) {
	value := p.take(key)
	if value != "" {
		p.check(key, !strings.Contains(value, "\x00"))
		*into = value
	}
}

// owner differs from the others in that an empty value deletes the header's own field too.
func (p *recordParser) owner(key string, into *string) {
	_, isSet := p.records[key]
	if isSet {
		*into = p.take(key)
	}
}

func (p *recordParser) number(key string, into *int64) {
	value := p.take(key)
	if value != "" {
		n, err := strconv.ParseInt(value, 10, 64)
		p.check(key, err == nil)
		*into = n
	}
}

func (p *recordParser) size(key string, into *int64) {
	p.number(key, into)
	p.check(key, 0 <= *into && *into <= maxSize)
}

func (p *recordParser) time(key string, into *time.Time) {
	value := p.take(key)
	if value != "" {
		parsed, ok := parseTime(value)
		p.check(key, ok)
		*into = parsed
	}
}

// applyRecords moves the records that stand for fields into those.
func (h *Header) applyRecords() error {
	if len(h.Records) == 0 {
		return nil
	}
	p := recordParser{records: h.Records}
	p.path("path", &h.Name)
	p.path("linkpath", &h.Target)
	p.owner(userKey, &h.User)
	p.owner(groupKey, &h.Group)
	p.number("uid", &h.UID)
	p.number("gid", &h.GID)
	p.number("SCHILY.devmajor", &h.Major)
	p.number("SCHILY.devminor", &h.Minor)
	p.size("size", &h.Size)
	p.time("mtime", &h.ModTime)
	return p.err
}

// parseTime reads seconds with a decimal fraction. Digits beyond nanoseconds are dropped.
func parseTime(text string) (t time.Time, ok bool) {
	if strings.ContainsAny(text, "eE") { // Python writes floats as they print
		float, err := strconv.ParseFloat(text, 64)
		if err != nil || math.Abs(float) > maxSize {
			return time.Time{}, false
		}
		text = strconv.FormatFloat(float, 'f', 9, 64)
	}
	whole, fraction, _ := strings.Cut(text, ".")
	seconds, err := strconv.ParseInt(whole, 10, 64)
	if err != nil || strings.Trim(fraction, "0123456789") != "" {
		return time.Time{}, false
	}
	nanos, _ := strconv.ParseInt((fraction + "000000000")[:9], 10, 64) // they are digits
	if whole[0] == '-' {
		nanos = -nanos
	}
	return time.Unix(seconds, nanos), true
}
