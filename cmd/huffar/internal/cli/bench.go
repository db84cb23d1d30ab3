package cli

import (
	"bufio"
	"cmp"
	"context"
	"fmt"
	"io"
	"os"
	"time"

	"github.com/spf13/cobra"

	"github.com/huffar/huffar/bench"
	"github.com/huffar/huffar/cmd/huffar/internal/text"
	"github.com/huffar/huffar/huff"
)

// benchJSON is the output of bench --json. Its fields are a promise. An MB is 10^6 bytes.
type benchJSON struct {
	Synthetic    bool            `json:"synthetic"`
	TotalBytes   int64           `json:"total_bytes"`
	SampleBytes  int64           `json:"sample_bytes"`
	EntropyRatio float64         `json:"entropy_ratio"`
	CopySpeed    float64         `json:"copy_mb_per_s"`
	Results      []benchmarkJSON `json:"results"`
}

type benchmarkJSON struct {
	Level        int     `json:"level"`
	Kernel       string  `json:"kernel"`
	BlockSize    int     `json:"block_size"`
	Jobs         int     `json:"jobs"`
	EncodedBytes int64   `json:"encoded_bytes"`
	Ratio        float64 `json:"ratio"`
	EncodeSpeed  float64 `json:"encode_mb_per_s"`
	DecodeSpeed  float64 `json:"decode_mb_per_s"`
	Rounds       int     `json:"rounds"`
}

type benchFlags struct {
	tree       treeFlags
	coding     codingFlags
	kernel     string
	duration   time.Duration
	sampleSize size
	asJSON     bool
}

func (a *app) benchCommand() *cobra.Command {
	var f benchFlags
	cmd := &cobra.Command{
		Use:   "bench [PATH...]",
		Short: "Measure speed and ratio on your data",
		Long: `Measure speed and ratio in memory, on a sample of the files that create would archive, ` +
			`or on built-in data.
It varies the level, kernel, block size and workers in turn; a flag holds its own still. Every round trip is checked.
Reading and writing files, and storing identical files once, are not measured.`,
		Example: `  huffar bench
  huffar bench ~/models --exclude '*.json'
  huffar bench data -l 1 -j 1 --json
  huffar bench src --exclude-caches --exclude-vcs --gitignore
  find data -mtime -7 | huffar bench -T - --no-recursion`,
		RunE: func(_ *cobra.Command, args []string) error {
			return a.showBench(&f, args)
		},
	}
	flags := cmd.Flags()
	f.tree.register(flags, a.warn)
	f.coding.register(flags)
	flags.Bool("no-sync", false, "")
	flags.BoolP("force", "f", false, "")
	for _, name := range []string{"no-sync", "force", "no-dedup", "reproducible"} {
		flags.Lookup(name).Hidden = true // taken so that a create command line works, but they change no figure
	}
	flags.StringVar(&f.kernel, "kernel", "", "measure only the kernel `NAME`: generic, bmi2 or avx512")
	flags.DurationVar(&f.duration, "time", 8*time.Second, "spend about this long on measuring, such as 30s")
	flags.Var(&f.sampleSize, "sample-size", "sample at most this much (default 32M)")
	flags.BoolVar(&f.asJSON, "json", false, "print one JSON object")
	return cmd
}

func (a *app) showBench(f *benchFlags, args []string) error {
	result, err := a.runBench(f, args)
	a.console.stopBar()
	if err != nil {
		return err
	}
	if f.asJSON {
		return writeJSON(os.Stdout, result)
	}
	out := bufio.NewWriter(os.Stdout)
	result.write(out)
	return out.Flush()
}

func (a *app) runBench(f *benchFlags, args []string) (*benchJSON, error) {
	kernel, err := huff.ParseKernel(f.kernel)
	switch {
	case err != nil:
		return nil, usageError{err}
	case kernel != 0 && kernel.Effective() != kernel:
		return nil, fmt.Errorf("the kernel %v is not available; the fastest here is %v", kernel, kernel.Effective())
	case f.sampleSize > 4<<30:
		return nil, usagef("--sample-size must be at most 4G")
	}
	paths, options, err := f.tree.resolve(args, a.jobs)
	if err != nil {
		return nil, err
	}
	a.noteOverlap(&f.tree)
	if len(args) == 0 && len(f.tree.lists) == 0 && options.Dir != "" {
		paths = []string{"."}
	}
	coding := f.coding.options(a.jobs)
	limit := int(cmp.Or(f.sampleSize, 32<<20))
	result := &benchJSON{Synthetic: len(paths) == 0 && len(f.tree.lists) == 0, TotalBytes: int64(limit)}
	var sample []byte
	if result.Synthetic {
		sample = bench.Synthetic(limit)
	} else {
		sampling := bench.SampleOptions{Files: options, Limit: limit, RunSize: max(coding.BlockSize, 1<<20)}
		sample, result.TotalBytes, err = bench.Sample(context.Background(), paths, sampling)
		if err != nil {
			return nil, err
		}
	}

	plan := bench.Plan(bench.Setting{Level: coding.Level, Kernel: kernel, BlockSize: coding.BlockSize, Workers: a.jobs})
	a.console.steps = true
	a.startBar("measuring", int64(len(plan)))
	running := bench.RunOptions{
		Duration: f.duration,
		Measured: func(bench.Result) { a.console.advance(1) },
	}
	report, err := bench.Run(context.Background(), sample, plan, running)
	if err != nil {
		return nil, err
	}
	share := func(bytes int64) float64 { return float64(bytes) / float64(report.SampleBytes) }
	result.SampleBytes = report.SampleBytes
	result.EntropyRatio = share(report.EntropyBytes)
	result.CopySpeed = report.Copy / 1e6
	for _, r := range report.Results {
		result.Results = append(result.Results, benchmarkJSON{
			Level:        levelNumber(r.Level),
			Kernel:       r.Kernel.String(),
			BlockSize:    r.BlockSize,
			Jobs:         r.Workers,
			EncodedBytes: r.EncodedBytes,
			Ratio:        share(r.EncodedBytes),
			EncodeSpeed:  r.Encode / 1e6,
			DecodeSpeed:  r.Decode / 1e6,
			Rounds:       r.Rounds,
		})
	}
	return result, nil
}

func (b *benchJSON) write(w io.Writer) {
	source := "sampled from " + text.Size(b.TotalBytes)
	if b.Synthetic {
		source = "of built-in, made-up data; name your own for figures that matter"
	}
	fmt.Fprintf(w, "%s %s\n\n", text.Size(b.SampleBytes), source)
	var fastestEncode, fastestDecode float64
	for _, r := range b.Results {
		if r.Level > 0 || b.Results[len(b.Results)-1].Level == 0 {
			fastestEncode = max(fastestEncode, r.EncodeSpeed)
			fastestDecode = max(fastestDecode, r.DecodeSpeed)
		}
	}
	const width = 10
	bar := func(speed, fastest float64) string {
		if speed > fastest { // only storing is faster, and by so much that it would dwarf the rest
			return text.Bar(1, 1, width-1) + "»"
		}
		return text.Bar(speed, fastest, width)
	}
	rows := [][]string{{"level", "kernel", "block", "jobs", "size", "encode", "MB/s", "decode", "MB/s"}}
	for _, r := range b.Results {
		rows = append(rows, []string{
			fmt.Sprint(r.Level),
			r.Kernel,
			text.Size(r.BlockSize),
			fmt.Sprint(r.Jobs),
			text.Percent(r.EncodedBytes, b.SampleBytes),
			fmt.Sprintf("%.0f", r.EncodeSpeed), bar(r.EncodeSpeed, fastestEncode),
			fmt.Sprintf("%.0f", r.DecodeSpeed), bar(r.DecodeSpeed, fastestDecode),
		})
	}
	text.Table(w, "", "rlrrrrlrl", rows)
	fmt.Fprintf(w, "\nLimits: order-0 entropy %.1f%% (matches and planes can beat it); memory copy %.0f MB/s\n",
		100*b.EntropyRatio, b.CopySpeed)
}
