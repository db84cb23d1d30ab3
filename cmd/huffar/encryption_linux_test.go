package main

import (
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
)

func withKeys(t *testing.T) sandbox {
	s := newSandbox(t)
	s.need("age-keygen -o key 2>/dev/null; age-keygen -y key >key.pub")
	s.run(0, "mkdir t; echo 'secret words' >t/note; head -c 3000000 /dev/urandom >t/large; echo 'open sesame' >phrase")
	return s
}

func TestAgeOpensOursAndWeOpenIts(t *testing.T) {
	s := withKeys(t)
	s.need("ssh-keygen -q -N '' -t ed25519 -f ed; ssh-keygen -q -N '' -t rsa -b 2048 -f rsa")
	s.run(0, "huffar create -q plain.hfa t")
	for _, key := range []string{"key", "ed", "rsa"} {
		s.run(0, strings.ReplaceAll(`huffar create -qf ours.hfa t --recipients-file KEY.pub
			age -d -i KEY ours.hfa | cmp - plain.hfa
			age -R KEY.pub plain.hfa >theirs; huffar cat theirs t/large --identity KEY | cmp - t/large
			age -a -R KEY.pub plain.hfa >text; huffar cat text t/large --identity KEY | cmp - t/large`, "KEY", key))
	}
	s.run(0, "huffar verify text --identity rsa; huffar repair text again.hfa --identity rsa", "nothing was lost")
}

func TestAnSSHKeyWithAPassphrase(t *testing.T) {
	s := withKeys(t)
	s.need("ssh-keygen -q -a 1 -N 'open sesame' -t ed25519 -f locked")
	s.run(0, "huffar create -q a.hfa t --recipients-file locked.pub; huffar create -q b.hfa t --recipients-file key.pub")
	s.run(0, "huffar cat a.hfa t/note --identity locked --passphrase-file phrase", "secret words")
	s.run(1, "setsid -w huffar list a.hfa --identity locked", "locked: the identity has a passphrase, and none was given")
	s.run(1, "huffar list a.hfa --identity locked --passphrase-file t/note", "locked: the passphrase does not open this key")
	s.run(0, "setsid -w huffar list b.hfa --identity locked --identity key")
}

func TestPassphrases(t *testing.T) {
	if testing.Short() {
		t.Skip("scrypt is slow on purpose")
	}
	s := withKeys(t)
	s.need("script -V")
	// Each answer waits for its question, since a terminal echoes what comes before that.
	typed := func(command string, answers ...string) string {
		var keys strings.Builder
		for i, answer := range answers {
			keys.WriteString("until [ $(grep -ci 'passphrase.*: \\|again: ' screen) -gt " + string(rune('0'+i)) +
				" ]; do sleep 0.05; done; sleep 0.2; printf '" + answer + "'; ")
		}
		return ": >screen; (" + keys.String() + ") | script -qfec '" + command + "' /dev/null >screen || status=$?; " +
			"cat screen; exit ${status:-0}"
	}
	screen := s.run(0, typed("huffar create a.hfa t --passphrase", `open sesame\n`, `open sesame\n`), "encrypted")
	if strings.Contains(screen, "sesame") {
		t.Errorf("the passphrase was shown:\n%s", screen)
	}
	s.run(1, typed("huffar create b.hfa t --passphrase", `one\n`, `two\n`), "differ")
	s.run(0, typed("huffar cat a.hfa t/note", `open sesame\n`), "secret words")
	s.run(0, typed("age -d -o plain.hfa a.hfa", `open sesame\n`))
	s.run(0, "printf 'open sesame\\r\\n' | huffar cat a.hfa t/note --passphrase-file -", "secret words")
	s.run(1, "huffar list a.hfa --passphrase-file t/note", "wrong key: the passphrase does not open it")
	s.run(1, "setsid -w huffar list a.hfa", "encrypted with a passphrase, and none was given")
	s.run(2, "setsid -w huffar create b.hfa t --passphrase", "add --passphrase-file")
	s.run(0, "huffar create b.hfa t --passphrase-file phrase; sed -n 2p b.hfa", "-> scrypt ")
	s.run(0, `huffar create -q full.hfa t; huffar create -q inc.hfa t --base full.hfa
		for run in 1 2; do huffar repack -q inc.hfa b.hfa -f --passphrase-file phrase; done; sed -n 2p b.hfa`, "-> scrypt ")
	s.run(0, typed(`trap : INT; huffar list a.hfa; stty -a`, `\003`), ` echo `)
}

// Temporary files have no names, so the test looks at what is written.
func TestNoPlaintextIsWrittenToATemporaryFile(t *testing.T) {
	s := withKeys(t)
	s.needStrace()
	s.run(0, `yes 'secret words' | head -c 3000000 >t/large; cp t/large t/twin; tar -cf t.tar t
		huffar create -q -l 0 a.hfa t --recipients-file key.pub; head -c -1000 a.hfa >cut.hfa`)
	for _, command := range []string{
		"cat a.hfa | TRACE list - t/note --identity key",
		"TRACE repair cut.hfa new.hfa -l 0 --identity key || [ $? = 3 ]",
		"cat t.tar | TRACE import -l 0 b.hfa - --recipients-file key.pub",
	} {
		traced := strings.Replace(command, "TRACE", "strace -f -o trace -s 4096 -e trace=write,pwrite64 huffar", 1)
		s.run(0, traced+"\ngrep -q age-encryption trace; if grep -c 'secret words' trace; then exit 9; fi")
	}
}

func TestAnInterruptRemovesTheParityToo(t *testing.T) {
	s := newSandbox(t)
	cmd, _ := s.start("huffar import a.hfa - --parity 5%")
	s.waitUntil("both temporary files", func() bool {
		names, _ := filepath.Glob(s.dir + "/.huffar-*.tmp")
		return len(names) == 2
	})
	stop(t, cmd, syscall.SIGINT)
	requireDeathBy(t, syscall.SIGINT, cmd)
	left, err := os.ReadDir(s.dir)
	check(t, err)
	if len(left) != 1 {
		t.Errorf("besides bin, it left %v", left)
	}
}
