package main

import (
	"errors"
	"os"
	"os/exec"
	"testing"
)

// tarTree makes the tree t, and defines what the steps of a round trip use.
const tarTree = `set -eu
mkdir -p t/d
echo private >t/f
chmod 600 t/f
setfacl -m u:1234:rw,u:daemon:r,g:bin:r t/f
setfacl -m u:1234:rx -m d:u:daemon:rx t/d
setfattr -n 'user.é 100%' -v 0x00ff0a t/f
setfattr -n user.empty t/f
chown daemon:bin t/f
ln t/f t/link
for i in $(seq 30); do echo $i | dd of=t/sparse bs=64K seek=$i status=none; done
truncate -s 4M t/sparse

describe() (
	cd $1
	for f in t/d t/f t/link t/sparse; do
		stat -c '%n %a %U %G %h %Y' $f
		getfattr -d -m '^(user|system)' -e hex $f | sort
	done
	cat t/f
	cksum t/sparse
	[ $(stat -c %b t/sparse) -lt 2000 ] || echo 'the holes are filled'
)
describe . >want
gnu() { tar --acls --xattrs --xattrs-include='user.*' "$@"; }
same() { describe out | diff want -; rm -r out; mkdir out; }
quiet() { huffar "$@" 2>said; ! grep 'not kept' said; }
mkdir out
`

func TestATreeSurvivesOtherTars(t *testing.T) {
	for _, tool := range []string{"tar", "bsdtar", "setfacl", "setfattr"} {
		if _, err := exec.LookPath(tool); err != nil {
			lacking(t, err)
		}
	}
	if os.Getuid() != 0 {
		lacking(t, errors.New("this needs root"))
	}
	const toAll = `
		huffar extract a.hfa -C out; same
		huffar export a.hfa -o b.tar
		gnu -xpf b.tar -C out; same
		bsdtar -xpf b.tar -C out; same`
	const withNames = "\ntar -tvf b.tar t/f | grep daemon/bin"
	const imported = "; quiet import a.hfa a.tar" + toAll + withNames
	for name, script := range map[string]string{
		"GNU tar":            "gnu -S -cf a.tar t" + imported,
		"GNU tar, both ways": "tar --acls --xattrs -S --sparse-version=0.0 -cf a.tar t" + imported,
		"GNU tar, no --acls": "tar --xattrs -S --sparse-version=0.1 -cf a.tar t" + imported,
		"bsdtar":             "bsdtar -czf - t | cat >a.tar" + imported,
		"create":             "huffar create a.hfa t" + toAll,
		"old sparse": `tar --format=gnu -S -cf a.tar t; quiet import a.hfa a.tar
			huffar cat a.hfa t/sparse | cmp - t/sparse`,
		"escaped names": `setfattr -n 'user.a=b %25' -v 1 t/f; huffar create a.hfa t/f; huffar export a.hfa -o b.tar
			for tar in gnu bsdtar; do $tar -xpf b.tar -C out; getfattr -n 'user.a=b %25' out/t/f; rm -r out/t; done`,
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			cmd := exec.Command("bash", "-c", tarTree+script)
			cmd.Dir = t.TempDir()
			if out, err := cmd.CombinedOutput(); err != nil {
				t.Errorf("%v:\n%s", err, out)
			}
		})
	}
}
