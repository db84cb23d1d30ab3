package crypt_test

import (
	"bytes"
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"testing/iotest"
	"unicode/utf16"

	"filippo.io/age"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/archive/crypt"
	. "github.com/huffar/huffar/archive/internal/fixture"
)

const chunk, storedChunk = 64 << 10, 64<<10 + 16

func newKey(t testing.TB) (*age.X25519Identity, *crypt.Keys) {
	key, err := age.GenerateX25519Identity()
	Check(t, err)
	return key, &crypt.Keys{Identities: []age.Identity{key}}
}

func encrypt(t testing.TB, plain string, recipient age.Recipient) []byte {
	var out bytes.Buffer
	w, err := crypt.NewWriter(&out, recipient)
	Check(t, err)
	_, err = io.WriteString(w, plain)
	Check(t, errors.Join(err, w.Close()))
	return out.Bytes()
}

func open(stored []byte, keys *crypt.Keys) (*crypt.File, error) {
	return crypt.Open(bytes.NewReader(stored), int64(len(stored)), keys)
}

func readInOrder(stored []byte, keys *crypt.Keys) ([]byte, error) {
	r, err := crypt.NewReader(bytes.NewReader(stored), keys)
	if err != nil {
		return nil, err
	}
	return io.ReadAll(r)
}

func TestBothWaysOfReadingAtEachEdgeOfAChunk(t *testing.T) {
	key, keys := newKey(t)
	for _, size := range []int{0, 1, chunk - 1, chunk, chunk + 1, 3 * chunk} {
		plain := Noise(1, size)
		stored := encrypt(t, plain, key.Recipient())
		got, err := readInOrder(stored, keys)
		if err != nil || string(got) != plain {
			t.Errorf("%d bytes, in order: %v", size, err)
		}
		file, err := open(stored, keys)
		Check(t, err)
		got, err = io.ReadAll(io.NewSectionReader(file, 0, 1<<20))
		if err != nil || string(got) != plain || file.Size() != int64(size) {
			t.Errorf("%d bytes, by offset: %v", size, err)
		}
	}
}

func TestDamageCostsOnlyItsChunks(t *testing.T) {
	key, keys := newKey(t)
	plain := Noise(2, 6*chunk-100)
	stored := encrypt(t, plain, key.Recipient())
	start := int64(len(stored) - 6*storedChunk + 100)
	for _, n := range []int64{1, 2, 4} {
		stored[start+n*storedChunk+7]++
	}
	second := archive.Range{Offset: start + storedChunk, Length: storedChunk}

	got, err := readInOrder(stored, keys)
	damage, ok := errors.AsType[*crypt.DamageError](err)
	if !ok || damage.Stored != second || string(got) != plain[:chunk] {
		t.Errorf("in order: %d bytes, %v", len(got), err)
	}

	file, err := open(stored, keys)
	Check(t, err)
	got = bytes.Repeat([]byte{1}, len(plain))
	n, err := file.ReadAt(got, 10)
	damage, ok = errors.AsType[*crypt.DamageError](err)
	if !ok || damage.Stored != second || n != chunk-10 || !errors.Is(err, archive.ErrDamaged) {
		t.Errorf("by offset: %d bytes, %v", n, err)
	}

	lenient := file.Lenient()
	want := []byte(plain)
	clear(want[chunk : 3*chunk])
	clear(want[4*chunk : 5*chunk])
	n, _ = lenient.ReadAt(got, 0)
	runs := lenient.Damage()
	if n != len(want) || !bytes.Equal(got, want) || len(runs) != 2 || runs[0].Stored.Length != 2*storedChunk {
		t.Errorf("leniently: %d bytes, %v", n, runs)
	}
}

func TestEveryCutAndEveryFlipInTheHeaderIsNoticed(t *testing.T) {
	key, keys := newKey(t)
	stored := encrypt(t, "plain", key.Recipient())
	if crypt.StartsEncrypted([]byte("age-encryption.org/v1/index.html\x00\x00")) {
		t.Error("a tar's first name is taken for the magic")
	}
	refused := func(what string, at int, changed []byte) {
		_, atErr := open(changed, keys)
		_, orderErr := readInOrder(changed, keys)
		for _, err := range []error{atErr, orderErr} {
			isDamage := errors.Is(err, archive.ErrDamaged) || errors.Is(err, archive.ErrTruncated)
			inStanza := what == "flip" && at >= 25 && at < 120
			if !isDamage && (!inStanza || !errors.Is(err, crypt.ErrWrongKey)) {
				t.Errorf("%s at %d: %v", what, at, err)
			}
		}
	}
	for at := range stored {
		refused("cut", at, stored[:at])
		flipped := bytes.Clone(stored)
		flipped[at] ^= 1
		refused("flip", at, flipped)
		if !crypt.IsEncrypted(bytes.NewReader(flipped), int64(len(flipped))) {
			t.Errorf("a flip at %d hides that it is encrypted", at)
		}
	}
}

// source counts what is read and announced, and fails from some offset on.
type source struct {
	*bytes.Reader
	read      int
	announced []archive.Range
	failFrom  int64
}

func (s *source) ReadAt(b []byte, offset int64) (int, error) {
	if s.failFrom > 0 && offset >= s.failFrom {
		return 0, syscall.ECONNRESET
	}
	s.read += len(b)
	return s.Reader.ReadAt(b, offset)
}

func (s *source) Prefetch(offset, length int64) {
	s.announced = append(s.announced, archive.Range{Offset: offset, Length: length})
}

func TestOnlyTheNeededChunksAreRead(t *testing.T) {
	key, keys := newKey(t)
	stored := encrypt(t, Noise(3, 50*chunk), key.Recipient())
	s := &source{Reader: bytes.NewReader(stored)}
	file, err := crypt.Open(s, s.Size(), keys)
	Check(t, err)
	*s = source{Reader: s.Reader}
	_, err = file.ReadAt(make([]byte, 2), 20*chunk-1)
	want := archive.Range{Offset: s.Size() - 31*storedChunk, Length: 2 * storedChunk}
	if err != nil || s.read != 2*storedChunk || len(s.announced) != 1 || s.announced[0] != want {
		t.Errorf("read %d bytes, announced %v: %v", s.read, s.announced, err)
	}
}

func TestAFailedReadIsNotDamage(t *testing.T) {
	key, keys := newKey(t)
	stored := encrypt(t, Noise(4, 3*chunk), key.Recipient())
	s := &source{Reader: bytes.NewReader(stored)}
	file, err := crypt.Open(s, s.Size(), keys)
	Check(t, err)
	s.failFrom = chunk
	_, atErr := file.Lenient().ReadAt(make([]byte, 2*chunk), 0)
	_, openErr := crypt.Open(s, s.Size(), keys)
	failing := func(after int) io.Reader {
		return io.MultiReader(bytes.NewReader(stored[:after]), iotest.ErrReader(syscall.ECONNRESET))
	}
	_, headerErr := crypt.NewReader(failing(60), keys)
	r, err := crypt.NewReader(failing(chunk), keys)
	Check(t, err)
	_, orderErr := io.ReadAll(r)
	for i, err := range []error{atErr, openErr, headerErr, orderErr} {
		if !errors.Is(err, syscall.ECONNRESET) || errors.Is(err, archive.ErrDamaged) {
			t.Errorf("%d: %v", i, err)
		}
	}
}

func quickPassphrase(t *testing.T, passphrase string) age.Recipient {
	recipient, err := age.NewScryptRecipient(passphrase)
	Check(t, err)
	recipient.SetWorkFactor(4)
	return recipient
}

func writeFile(t *testing.T, content string) string {
	name := filepath.Join(t.TempDir(), "file")
	Check(t, os.WriteFile(name, []byte(content), 0o600))
	return name
}

func TestKeysSayWhatIsLacking(t *testing.T) {
	key, keys := newKey(t)
	_, others := newKey(t)
	toKey := encrypt(t, "x", key.Recipient())
	toPassphrase := encrypt(t, "x", quickPassphrase(t, "right"))
	var asked []string
	saying := func(answer string) *crypt.Keys {
		return &crypt.Keys{Passphrase: func(file string) (string, error) {
			asked = append(asked, file)
			return answer, nil
		}}
	}
	right := saying("right")
	locked := saying("right")
	locked.IdentityFiles = []string{writeFile(t, string(encrypt(t, key.String(), quickPassphrase(t, "right"))))}
	for i, c := range []struct {
		stored []byte
		keys   *crypt.Keys
		want   error
	}{
		{toKey, new(crypt.Keys), crypt.ErrNoKey},
		{toKey, right, crypt.ErrNoKey},
		{toKey, others, crypt.ErrWrongKey},
		{toKey, &crypt.Keys{IdentityFiles: []string{"absent"}}, os.ErrNotExist},
		{toKey, locked, nil},
		{toPassphrase, keys, crypt.ErrNoPassphrase},
		{toPassphrase, saying("wrong"), crypt.ErrWrongKey},
		{toPassphrase, right, nil},
		{encrypt(t, "y", quickPassphrase(t, "right")), right, nil},
	} {
		if _, err := open(c.stored, c.keys); !errors.Is(err, c.want) {
			t.Errorf("%d: got %v, want %v", i, err, c.want)
		}
	}
	if len(asked) != 3 || asked[0] != locked.IdentityFiles[0] {
		t.Errorf("asked for %q", asked)
	}
}

func TestFilesAsWindowsSavesThem(t *testing.T) {
	key, _ := newKey(t)
	wide := func(text string) string {
		out := []byte("\xff\xfe")
		for _, unit := range utf16.Encode([]rune(text + "\r\n")) {
			out = append(out, byte(unit), byte(unit>>8))
		}
		return string(out)
	}
	marked := func(text string) string { return "\ufeff" + text + "\r\n\r\n" }
	for _, save := range []func(string) string{wide, marked, strings.Clone} {
		recipients, err := crypt.ReadRecipients(writeFile(t, save("# a comment\n "+key.Recipient().String())))
		Check(t, err)
		keys := &crypt.Keys{IdentityFiles: []string{writeFile(t, save(key.String()+" "))}}
		_, err = open(encrypt(t, "x", recipients[0]), keys)
		Check(t, err)
		passphrase, err := crypt.ReadPassphrase(writeFile(t, save(" säsame ")))
		if err != nil || passphrase != " säsame " {
			t.Errorf("got %q, %v", passphrase, err)
		}
	}
	for _, content := range []string{"", "\n", "one\ntwo", "s\xe4same"} {
		if _, err := crypt.ReadPassphrase(writeFile(t, content)); err == nil {
			t.Errorf("%q is taken for a passphrase", content)
		}
	}
}

// FuzzOpen wants no panic, and no byte that was not encrypted.
func FuzzOpen(f *testing.F) {
	key, keys := newKey(f)
	f.Add(encrypt(f, "plain", key.Recipient()))
	f.Add([]byte("-----BEGIN AGE ENCRYPTED FILE-----\nYWdl\n-----END AGE ENCRYPTED FILE-----\n"))
	f.Fuzz(func(t *testing.T, stored []byte) {
		got, _ := readInOrder(stored, keys)
		file, err := open(stored, keys)
		if len(got) > 0 && string(got) != "plain" || err == nil && file.Size() != int64(len("plain")) {
			t.Errorf("it decrypts to %q", got)
		}
	})
}

// FuzzKeyFiles wants no panic, and no error that quotes a secret.
func FuzzKeyFiles(f *testing.F) {
	key, _ := newKey(f)
	stored := encrypt(f, "x", key.Recipient())
	secret := key.String()[20:40]
	for _, seed := range []string{key.String(), key.String()[1:], key.Recipient().String(), "-----BEGIN X-----\n" + secret} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, content string) {
		name := writeFile(t, content)
		_, asIdentity := open(stored, &crypt.Keys{IdentityFiles: []string{name}})
		_, asRecipients := crypt.ReadRecipients(name)
		_, asPassphrase := crypt.ReadPassphrase(name)
		err := errors.Join(asIdentity, asRecipients, asPassphrase)
		if err == nil || strings.Contains(err.Error(), secret) {
			t.Errorf("got %v", err)
		}
	})
}
