package bench_test

import (
	"bytes"
	"context"
	"fmt"
	"log"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/archive/disk"
	"github.com/huffar/huffar/bench"
	"github.com/huffar/huffar/block"
	"github.com/huffar/huffar/huff"
)

func TestPlanVariesOnlyWhatIsFree(t *testing.T) {
	fixed := bench.Setting{Level: block.Entropy, Kernel: huff.Generic, BlockSize: 5000, Workers: 3}
	if plan := bench.Plan(fixed); !slices.Equal(plan, []bench.Setting{fixed}) {
		t.Errorf("got %v", plan)
	}
	levels, kernels, sizes := map[block.Level]bool{}, map[huff.Kernel]bool{}, map[int]bool{}
	for _, s := range bench.Plan(bench.Setting{}) {
		levels[s.Level], kernels[s.Kernel], sizes[s.BlockSize] = true, true, true
	}
	if len(levels) != 6 || len(kernels) != len(huff.Kernels()) || len(sizes) != 6 {
		t.Errorf("got %v, %v, %v", levels, kernels, sizes)
	}
}

func TestSampleIsBoundedAndEvenlySpread(t *testing.T) {
	dir := t.TempDir()
	for i := range 200 {
		if err := os.WriteFile(filepath.Join(dir, fmt.Sprintf("%03d.%d", i, i%2)), bytes.Repeat([]byte{byte(i)}, 700), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	options := disk.CreateOptions{Dir: dir, Exclude: archive.NewPatterns("*.1")}
	sample, total, err := bench.Sample(t.Context(), []string{"."}, bench.SampleOptions{Files: options, RunSize: 1000, Limit: 10_000})
	if err != nil || total != 70_000 || len(sample) != 10_000 || !slices.IsSorted(sample) || sample[0] != 0 || sample[len(sample)-1] < 170 ||
		slices.ContainsFunc(sample, func(b byte) bool { return b%2 == 1 }) {
		t.Errorf("%d bytes of %d, from files %v; error %v", len(sample), total, slices.Compact(sample), err)
	}
	if whole, _, _ := bench.Sample(t.Context(), []string{"."}, bench.SampleOptions{Files: options}); len(whole) != 70_000 {
		t.Errorf("with room for all, %d bytes", len(whole))
	}
}

func TestRunReportsTheEntropyBound(t *testing.T) {
	sample := bytes.Repeat([]byte("aabc"), 25_000)
	rand.New(rand.NewPCG(1, 0)).Shuffle(len(sample), func(i, j int) { sample[i], sample[j] = sample[j], sample[i] })
	report, err := bench.Run(t.Context(), sample, bench.Plan(bench.Setting{Level: block.Entropy, BlockSize: 1 << 20}), bench.RunOptions{})
	if err != nil || report.EntropyBytes != 18_750 || report.Copy <= 0 {
		t.Fatalf("got %+v, error %v", report, err)
	}
	for _, r := range report.Results {
		if r.EncodedBytes < 18_750 || r.EncodedBytes > 19_000 || r.Encode <= 0 || r.Decode <= 0 || r.Rounds < 1 {
			t.Errorf("got %+v", r)
		}
	}
}

func Example() {
	plan := bench.Plan(bench.Setting{Level: block.Fast, BlockSize: 1 << 20, Workers: 1})
	report, err := bench.Run(context.Background(), bench.Synthetic(1<<20), plan, bench.RunOptions{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(report.Results[0].EncodedBytes < report.EntropyBytes)
	// Output: true
}
