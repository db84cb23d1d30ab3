package main

import (
	"net/http"
	"net/http/httptest"
	"testing"
)

func TestAnUnreadableDirectoryIsNoQuietDeletion(t *testing.T) {
	s := newSandbox(t)
	s.unprivileged = true
	s.run(0, "mkdir -p t/closed t/blind; seq 99 >t/closed/f; seq 98 >t/blind/f; sleep 0.1; "+
		"huffar create 1.hfa t --stamps; chmod 0 t/closed; chmod 444 t/blind")
	s.run(3, "huffar create 2.hfa t --base 1.hfa", "t/closed: its contents are not archived", "t/blind/f: not archived")
}

func TestABaseWithPartsAtAURL(t *testing.T) {
	s := newSandbox(t)
	server := httptest.NewServer(http.FileServer(http.Dir(s.dir + "/served")))
	defer server.Close()
	s.run(0, "mkdir t served; seq 99999 >t/log; seq 999 >t/a; huffar create served/1.hfa t; "+
		"seq 9 >>t/log; huffar create served/2.hfa t --base served/1.hfa; seq 9 >>t/log; mv t/a t/b")
	s.run(0, "huffar create 3.hfa t --base "+server.URL+"/2.hfa; test $(wc -c <3.hfa) -lt 2000", "will need --parts")
	s.run(0, "huffar extract 3.hfa -C out --parts "+server.URL+"/; diff -r t out/t")
}
