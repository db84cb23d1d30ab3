package main

import (
	"syscall"
	"testing"
)

// sameTree is a shell function that compares a directory with the one called plain.
const sameTree = `show() { (cd $1; find . -mindepth 1 -printf '%p %M %U %n %T@ %l\n' | sort); }
same() { show plain >want; show $1 | diff want -; diff -r --no-dereference plain $1; }
`

func TestSharesAsParallelProcessesOfAnOrdinaryUser(t *testing.T) {
	s := newSandbox(t)
	s.unprivileged = true
	s.run(0, `for d in a a/deep b c; do mkdir -p t/$d; for f in $(seq 20); do seq $f 999 >t/$d/$f; done; done
		ln t/a/1 t/c/hard; ln -s 1 t/b/soft; chmod -R a-w t; huffar create a.hfa t; huffar extract a.hfa -C plain`)
	for _, flag := range []string{"", "", "--force", "--skip-existing"} {
		s.run(0, sameTree+"seq 0 5 | xargs -P 4 -I{} huffar extract a.hfa -C out --shard {}/6 "+flag+"; same out")
	}
	s.run(0, sameTree+"chmod u+w out/t/c; rm out/t/c/9; chmod u-w out/t/c; touch -r t/c out/t/c; "+
		"huffar extract a.hfa -C out --shard 5/6; same out")
}

func TestAKilledShareIsRunAgain(t *testing.T) {
	s := newSandbox(t)
	s.run(0, "mkdir -p t/d; seq 30000 | split -a 3 -l 10 - t/d/$(printf %0200d 0); "+
		"huffar create a.hfa t; huffar extract a.hfa -C plain; mkfifo log")
	// It blocks partway, once the pipe is full of names.
	cmd, _ := s.start("huffar extract -v a.hfa -C out --shard 0/2 2<>log")
	s.waitForFile("out/t/d/*aab")
	stop(t, cmd, syscall.SIGKILL)
	s.run(0, "huffar extract a.hfa -C out --shard 1/2")
	s.run(1, "huffar extract a.hfa -C out --finish-shards 2", "not extracted: 0;")
	s.run(0, sameTree+"huffar extract a.hfa -C out --shard 0/2; same out")
}
