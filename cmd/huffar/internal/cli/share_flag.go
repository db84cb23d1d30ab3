package cli

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/huffar/huffar/archive"
)

// A shareFlag is the value of --shard I/N. It is zero if the flag is not given.
type shareFlag archive.Share

func (s *shareFlag) Type() string { return "I/N" }

func (s *shareFlag) String() string {
	if s.Count == 0 {
		return ""
	}
	return fmt.Sprintf("%d/%d", s.Index, s.Count)
}

func (s *shareFlag) Set(value string) error {
	before, after, _ := strings.Cut(value, "/")
	index, indexErr := strconv.Atoi(before)
	count, countErr := strconv.Atoi(after)
	share := archive.Share{Index: index, Count: count}
	if indexErr != nil || countErr != nil || share.Check() != nil {
		return fmt.Errorf("want I/N, such as 0/4, with I from 0 to N-1 and N at most %d", archive.MaxShares)
	}
	*s = shareFlag(share)
	return nil
}
