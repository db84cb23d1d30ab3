package main

import (
	"os"
	"regexp"
	"strings"
	"syscall"
	"testing"

	"filippo.io/age"

	"github.com/huffar/huffar/internal/s3test"
)

// withStore gives a sandbox with a tree t, which takes two parts of 5 MiB, and a store that commands use.
func withStore(t *testing.T) (sandbox, *s3test.Server) {
	t.Helper()
	store := s3test.Start(t)
	s3test.Setenv(t, store.Environment())
	t.Setenv("BUCKET", store.Dir)
	s := newSandbox(t)
	s.run(0, "mkdir t; head -c 6000000 /dev/urandom >t/large; seq 1000 >t/a")
	return s, store
}

func requireNoUploads(t *testing.T, store *s3test.Server) {
	t.Helper()
	if len(store.Uploads()) > 0 {
		t.Errorf("uploads are left: %v", store.Uploads())
	}
}

func TestAnArchiveInABucket(t *testing.T) {
	s, store := withStore(t)
	s.run(0, "huffar create --dry-run s3://bucket/a.hfa t; ls $BUCKET", "^t\nt/a\nt/large\nhuffar: would archive.*\n$")
	store.On(s3test.Part, 1, s3test.Drop)
	store.On(s3test.Complete, 1, s3test.LoseAnswer)
	s.run(0, "TMPDIR=/absent huffar create s3://bucket/a.hfa t; huffar create a.hfa t; huffar verify $BUCKET/a.hfa")
	if store.Count(s3test.Part) != 3 {
		t.Errorf("two parts and a retry took %d requests", store.Count(s3test.Part))
	}
	s.run(0, "huffar extract s3://bucket/a.hfa -C out; diff -r t out/t")

	store.Reset()
	s.run(0, "huffar cat s3://bucket/a.hfa t/a | cmp - t/a")
	if store.Count(s3test.Any) > 4 {
		t.Errorf("cat took %d requests", store.Count(s3test.Any))
	}

	s.run(1, "huffar create s3://bucket/a.hfa t", "s3://bucket/a.hfa: it exists; --force")
	s.run(1, "huffar create --dry-run s3://bucket/a.hfa t", "it exists")
	s.run(1, "huffar repack s3://bucket/a.hfa S3://bucket/a.hfa --force", "the same file")
	s.run(1, "huffar list s3://bucket/b.hfa", "s3://bucket/b.hfa: the store answered NoSuchKey")
	s.run(1, "huffar create s3://bucket/ t", "add the name of an object")
	s.run(0, "huffar create s3://bucket/a.hfa t --force --part-size 8M")
	if store.Count(s3test.Put) != 1 || store.Count(s3test.Part) != 0 {
		t.Errorf("one part took %d and %d requests", store.Count(s3test.Put), store.Count(s3test.Part))
	}

	store.On(s3test.Part, s3test.Always, s3test.Refuse(403, "AccessDenied", "No."))
	s.run(1, "huffar create s3://bucket/b.hfa t", `b.hfa: while sending part \d: the store answered AccessDenied`)
	s.run(0, "ls $BUCKET", "^a.hfa\n$")
	requireNoUploads(t, store)
}

func TestACredentialProcessRunsOnceAndUnheard(t *testing.T) {
	s, _ := withStore(t)
	const keys = `{"Version": 1, "AccessKeyId": "` + s3test.AccessKey +
		`", "SecretAccessKey": "` + s3test.SecretKey + `"}`
	check(t, os.WriteFile(s.dir+"/keys", []byte(keys), 0o600))
	const config = "[default]\ncredential_process = sh -c 'echo ran >>log; cat keys >&2; cat keys'\n"
	check(t, os.WriteFile(s.dir+"/config", []byte(config), 0o600))
	s.run(0, "huffar create s3://bucket/a.hfa t")
	s.run(0, "unset AWS_ACCESS_KEY_ID AWS_SECRET_ACCESS_KEY; export AWS_CONFIG_FILE=config; "+
		"huffar repack -q s3://bucket/a.hfa s3://bucket/b.hfa; cat log", "^ran\n$")
}

func TestASignalAbortsAnUpload(t *testing.T) {
	s, store := withStore(t)
	for signal, stalled := range map[syscall.Signal]s3test.Operation{
		syscall.SIGINT:  s3test.Part,
		syscall.SIGTERM: s3test.Complete,
	} {
		store.Reset()
		store.On(stalled, s3test.Always, store.Stall)
		cmd, _ := s.start("huffar create s3://bucket/a.hfa t")
		s.waitUntil("the upload", func() bool { return store.Count(stalled) > 0 })
		stop(t, cmd, signal)
		requireDeathBy(t, signal, cmd)
		s.run(0, "ls $BUCKET", "^$")
		requireNoUploads(t, store)
	}
}

func TestUploadsThatCannotBeAbortedAreNamed(t *testing.T) {
	s, store := withStore(t)
	store.On(s3test.Part, s3test.Always, store.Stall)
	store.On(s3test.Abort, s3test.Always, s3test.Refuse(403, "AccessDenied", ""))
	cmd, _ := s.start("huffar create s3://bucket/a.hfa t --parity 5% 2>log")
	s.waitUntil("the upload", func() bool { return store.Count(s3test.Part) > 0 })
	stop(t, cmd, syscall.SIGTERM)
	requireDeathBy(t, syscall.SIGTERM, cmd)
	s.run(0, "cat log", "a.hfa: the upload with the ID "+store.Uploads()[0]+" could not be aborted")
}

func TestIncrementsInABucket(t *testing.T) {
	s, _ := withStore(t)
	const prefix = "s3://bucket/a?b#c %41/"
	t.Setenv("P", prefix)
	key, err := age.GenerateX25519Identity()
	check(t, err)
	check(t, os.WriteFile(s.dir+"/key", []byte(key.String()), 0o600))
	t.Setenv("KEYS", "--identity key --recipient "+key.Recipient().String())
	s.run(0, `huffar create "${P}old/mon.hfa" t $KEYS --parity 5%; echo new >t/b`)
	said := s.run(0, `huffar create "${P}tue.hfa" t $KEYS --base "${P}old/mon.hfa"`,
		regexp.QuoteMeta("borrowed from "+prefix+"old/mon.hfa"))
	if strings.Contains(said, "--parts") {
		t.Error(said)
	}
	s.run(0, `huffar extract "${P}tue.hfa" --identity key -C out; diff -r t out/t`)
	s.run(0, `huffar verify "$BUCKET"/a*/tue.hfa --identity key; ls "$BUCKET"/a*/old`, "mon.hfa.parity")

	s.run(0, `huffar create s3://bucket/b/wed.hfa t $KEYS --base "${P}tue.hfa"`, regexp.QuoteMeta("--parts "+prefix))
	s.run(0, `huffar cat s3://bucket/b/wed.hfa t/large --identity key --parts "$P" | cmp - t/large`)

	for command, refusal := range map[string]string{
		`create "${P}tue.hfa" t --base "${P}tue.hfa" $KEYS`:     "the same file",
		`join "${P}tue.hfa" "${P}tue.hfa" $KEYS`:                "the same file",
		`create "${P}old/mon.hfa" t --base "${P}tue.hfa" $KEYS`: "borrows content from it",
		`repack "${P}tue.hfa" "${P}old/mon.hfa" $KEYS`:          "borrows content from it",
		`repair "${P}tue.hfa" "${P}old/mon.hfa" $KEYS`:          "borrows content from it",
		`export "${P}tue.hfa" -o "${P}old/mon.hfa" $KEYS`:       "borrows content from it",
		`repack s3://bucket/b/wed.hfa "${P}tue.hfa" $KEYS`:      "borrows content from it", // known by content alone
	} {
		s.run(1, "huffar "+command+" --force", refusal)
	}
	s.run(0, `huffar verify "${P}tue.hfa" --identity key`)
}

func TestRepairKeepsAnObjectThatACutArchiveNeeds(t *testing.T) {
	s, _ := withStore(t)
	s.run(0, "huffar create s3://bucket/a.hfa t; huffar create b.hfa t --base s3://bucket/a.hfa; truncate -s -20 b.hfa")
	s.run(1, "huffar repair b.hfa s3://bucket/a.hfa --parts s3://bucket --force", "borrows content from it")
}

func TestShardsAndParityInABucket(t *testing.T) {
	s, store := withStore(t)
	key, err := age.GenerateX25519Identity()
	check(t, err)
	check(t, os.WriteFile(s.dir+"/key", []byte(key.String()), 0o600))
	t.Setenv("HUFFAR_IDENTITY", "key")
	shard := "huffar create s3://bucket/s$i.hfa --plan plan --shard $i --parity 5% --recipient " + key.Recipient().String()
	s.run(0, "huffar plan plan t --shards 2; for i in 0 1 1; do "+shard+"; done", "already shard 1")
	s.run(0, "huffar join s3://bucket/all.hfa s3://bucket/s0.hfa s3://bucket/s1.hfa; huffar compare s3://bucket/all.hfa")
	s.run(0, "for i in 0 1; do huffar extract s3://bucket/all.hfa -C out --shard $i/2; done; diff -r t out/t")

	s.run(0, "huffar create s3://bucket/e.hfa t --parity 5% --recipient "+key.Recipient().String())
	store.Reset()
	s.run(0, "huffar cat s3://bucket/e.hfa t/a | cmp - t/a")
	if store.Count(s3test.Any) > 4 {
		t.Errorf("cat took %d requests", store.Count(s3test.Any))
	}
	s.run(0, "cp $BUCKET/e.hfa original; dd if=/dev/zero of=$BUCKET/e.hfa bs=1k count=50 conv=notrunc")
	s.run(1, "HUFFAR_IDENTITY= huffar verify s3://bucket/e.hfa", "can be healed")
	s.run(0, "HUFFAR_IDENTITY= huffar repair s3://bucket/e.hfa s3://bucket/new.hfa; cmp $BUCKET/new.hfa original")
	s.run(0, "huffar create -qf s3://bucket/e.hfa t", "e.hfa.parity was made for an earlier archive")
}

func TestWhatCannotGoToABucket(t *testing.T) {
	s, store := withStore(t)
	s.run(2, "huffar submit create s3://bucket/a.hfa t --shards 2 --dry-run", "must be a file")
	said := s.run(1, "huffar list s3://me:hush@bucket/a.hfa", "keys in a profile")
	if strings.Contains(said, "hush") || store.Count(s3test.Any) > 0 {
		t.Errorf("after %d requests: %s", store.Count(s3test.Any), said)
	}
}
