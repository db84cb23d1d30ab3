package cli

import (
	"strings"
	"testing"

	"github.com/huffar/huffar/archive/s3"
)

func TestTooManyPartsNameTheFlag(t *testing.T) {
	err := adviseOnOutput(s3.ErrTooManyParts)
	if !strings.Contains(err.Error(), "raise --part-size") {
		t.Error(err)
	}
}
