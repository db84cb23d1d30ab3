//go:build !portable

package main

import "testing"

// oldTimes are far enough back that a read would renew them, also under relatime.
const oldTimes = "find $(cat tops) -depth -exec touch -a -d @1000000000 {} +"

func TestReadingLeavesAccessTimesAlone(t *testing.T) {
	s := newSandbox(t)
	s.run(0, "mkdir -p t/d; echo small >t/d/s; seq 99999 >t/big; cp t/big t/twin; echo t >tops")
	s.need(oldTimes + "; cat t/d/s; test $(stat -c %X t/d/s) != 1000000000")
	for _, command := range []string{
		"huffar create -q a.hfa t --stamps",
		"huffar create -q b.hfa t --base a.hfa",
		"huffar compare -q a.hfa t --extra",
		"huffar plan -q p.plan t --shards 2",
		"huffar create -q s.hfa --plan p.plan --shard 0",
		"huffar bench -q t -l 0 -j 1 -b 1M --kernel generic >/dev/null",
	} {
		s.run(0, oldTimes+";"+command+"; stat -c %X t t/d t/d/s t/big t/twin | uniq", "^1000000000\n$")
	}
}

func TestOthersFilesAreOpenedOnceAndOwnOnesAmongThemAreSpared(t *testing.T) {
	s := newSandbox(t)
	s.needStrace()
	s.run(0, "umask 022; mkdir -p t/mine t/theirs; for i in $(seq 200); do echo $i >t/theirs/$i; done; echo t >tops")
	s.need("echo 1 >t/mine/f; echo 2 >t/theirs/150x; chown -R 65534 t/mine t/theirs/150x; " + oldTimes)
	s.unprivileged = true
	s.run(0, "strace -f -o calls huffar create -q -j 1 --io 1 a.hfa t; grep -c EPERM calls", `^[12]?\d\n$`)
	s.run(0, "stat -c %X t/mine t/mine/f t/theirs/150x | uniq; huffar list a.hfa | wc -l", "^1000000000\n205\n$")
}

func TestOwnersNamesAreRecordedAndRestored(t *testing.T) {
	s := newSandbox(t)
	s.need("echo x >f; echo y >g; chown 0:0 f; chown 7001:7002 g; chmod 644 f g")
	s.run(0, "huffar create -q a.hfa f g --stamps; huffar list -l a.hfa", " root/root .* f\n", " 7001/7002 .* g\n")
	s.run(0, "huffar list --json a.hfa", `"uid":0,"gid":0,"user":"root","group":"root",`, `"gid":7002,"blocks"`)
	s.run(0, "huffar export a.hfa | tar tvf -", " root/root ")
	s.run(0, "chown 0 g; huffar create -q b.hfa f g --base a.hfa; huffar list -l b.hfa", " root/root ", " root/7002 ")
	s.run(0, "huffar create -q r.hfa f --base a.hfa --reproducible; huffar list -l r.hfa", `^\S+ - `)

	s.run(0, "tar cf t.tar --owner=root:7001 --group=nosuchgroup:7002 f g; huffar import -q t.hfa t.tar")
	s.run(0, "huffar extract t.hfa -C named --owner-names; stat -c %u:%g named/f",
		"^huffar: there is no group 'nosuchgroup' here.*\nhuffar: extracted.*\n0:7002\n$")
	s.run(0, "huffar extract -q t.hfa -C plain --numeric-owner; stat -c %u:%g plain/f", "^7001:7002\n$")
	s.run(0, "chmod 644 t.hfa")
	s.unprivileged = true
	s.run(0, "huffar extract t.hfa -C mine --owner-names", "only root restores owners")
}

func TestADryRunKnowsWhatAUserMayWrite(t *testing.T) {
	s := newSandbox(t)
	s.unprivileged = true
	s.run(0, "mkdir -p t out/t shut; echo x >t/f; huffar create -q a.hfa t; touch -d @0 out/t; chmod 555 out/t shut")
	for _, flag := range []string{"--dry-run", ""} {
		s.run(3, "huffar extract a.hfa -C out "+flag, "t/f: not extracted: permission denied")
		s.run(1, "huffar extract a.hfa -C shut/new "+flag, "shut/new: permission denied")
		s.run(0, "huffar extract a.hfa -C out --force "+flag)
	}
}
