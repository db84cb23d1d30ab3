package disk

import "testing"

func TestTheTableOfOriginalsIsBoundedAndKeepsWhatIsUsed(t *testing.T) {
	var table originals
	unused, used, crowded := &item{hash: 1 << 60}, &item{hash: 1 << 61}, &item{hash: 1 << 62}
	table.add(unused)
	table.add(used)
	for i := range uint64(3 * generation) {
		if table.add(&item{hash: i}); table.find(used) == nil {
			t.Fatalf("a file in use was forgotten after %d others", i)
		}
	}
	if kept := len(table.recent) + len(table.old); kept > 2*generation || table.find(unused) != nil {
		t.Errorf("%d files are kept", kept)
	}
	for range 3 * maxCandidates {
		table.add(crowded)
	}
	candidates := 0
	for o := table.find(crowded); o != nil; o = o.older {
		candidates++
	}
	if candidates != maxCandidates {
		t.Errorf("%d candidates share a key", candidates)
	}
}
