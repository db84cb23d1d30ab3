package main

import (
	"math/rand/v2"
	"os"
	"strconv"
	"strings"

	"filippo.io/age"
	"github.com/rogpeppe/go-internal/testscript"
)

// keygen NAME writes NAME.key and NAME.pub, and sets $NAME to the public key. A name that starts with PQ
// gets a post-quantum key.
func keygen(ts *testscript.TestScript, _ bool, args []string) {
	name := args[0]
	classic, err := age.GenerateX25519Identity()
	ts.Check(err)
	secret, public := classic.String(), classic.Recipient().String()
	if strings.HasPrefix(name, "PQ") {
		hybrid, err := age.GenerateHybridIdentity()
		ts.Check(err)
		secret, public = hybrid.String(), hybrid.Recipient().String()
	}
	ts.Check(os.WriteFile(ts.MkAbs(name+".key"), []byte("# made up\n"+secret+"\n"), 0o600))
	ts.Check(os.WriteFile(ts.MkAbs(name+".pub"), []byte(public+"\n"), 0o644))
	ts.Setenv(name, public)
	ts.Setenv(name+"_SECRET", secret)
}

func number(ts *testscript.TestScript, text string) int {
	n, err := strconv.Atoi(text)
	ts.Check(err)
	return n
}

// noise SIZE FILE... writes bytes that do not compress, and depend only on the file's name.
func noise(ts *testscript.TestScript, _ bool, args []string) {
	for _, name := range args[1:] {
		var seed [32]byte
		copy(seed[:], name)
		data := make([]byte, number(ts, args[0]))
		_, _ = rand.NewChaCha8(seed).Read(data) // it never fails
		ts.Check(os.WriteFile(ts.MkAbs(name), data, 0o644))
	}
}

// zero FILE OFFSET LENGTH overwrites a range.
func zero(ts *testscript.TestScript, _ bool, args []string) {
	data := []byte(ts.ReadFile(args[0]))
	clear(data[number(ts, args[1]):][:number(ts, args[2])])
	ts.Check(os.WriteFile(ts.MkAbs(args[0]), data, 0o644))
}

// cutOff FILE LENGTH removes that many bytes from the end.
func cutOff(ts *testscript.TestScript, _ bool, args []string) {
	size := len(ts.ReadFile(args[0]))
	ts.Check(os.Truncate(ts.MkAbs(args[0]), int64(size-number(ts, args[1]))))
}
