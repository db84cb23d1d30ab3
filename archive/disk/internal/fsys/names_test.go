package fsys

import "testing"

func TestNamesThatWindowsCannotHold(t *testing.T) {
	for _, name := range []string{`a\..\b`, "c:/x", "file:stream", "a/NUL", "con.txt", "aux .c", "d/com1/x", "LPT².log", "dot.", "space /x", "a\nb", "what?", "\xff"} {
		if windowsHolds(name) {
			t.Errorf("%q was accepted", name)
		}
	}
	for _, name := range []string{"a/b.c", ".hidden", "console", "com10", "nulled.txt", "naïve"} {
		if !windowsHolds(name) {
			t.Errorf("%q was refused", name)
		}
	}
}
