// Package bench measures how fast, and how well, a sample of data compresses in memory.
package bench

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"runtime"
	"slices"
	"time"

	"github.com/huffar/huffar/block"
	"github.com/huffar/huffar/huff"
)

// A Setting is one way to compress. In [Plan], a zero field is left free to vary.
type Setting struct {
	Level     block.Level
	Kernel    huff.Kernel
	BlockSize int
	Workers   int
}

// A Result is the median of several round trips, each of which was checked.
type Result struct {
	Setting
	EncodedBytes int64
	// Encode and Decode are in bytes of the sample each second. Both include the checksum.
	Encode, Decode float64
	Rounds         int
}

// A Report has the results, and the limits to read them against.
type Report struct {
	SampleBytes int64
	// EntropyBytes is the order-0 entropy of the sample, taken 128 KiB at a time: the least
	// that Huffman coding of single bytes can give. Planes and matches may go below it.
	EntropyBytes int64
	// Copy is the speed of copying the sample in memory, with the most workers of any result.
	Copy    float64
	Results []Result
}

// Plan returns settings that vary each free field of fixed in turn, around the defaults.
func Plan(fixed Setting) []Setting {
	base := Setting{
		Level:     cmp.Or(fixed.Level, block.Fast),
		Kernel:    fixed.Kernel.Effective(),
		BlockSize: fixed.BlockSize,
		Workers:   cmp.Or(fixed.Workers, runtime.GOMAXPROCS(0)),
	}
	var plan []Setting
	add := func(free bool, s Setting) {
		s.BlockSize = cmp.Or(s.BlockSize, s.Level.BlockSize())
		if free && !slices.Contains(plan, s) {
			plan = append(plan, s)
		}
	}
	for _, level := range []block.Level{block.Store, block.Entropy, block.Fast, block.Deep, block.Strong, block.Best} {
		add(fixed.Level == 0 || level == base.Level, Setting{level, base.Kernel, base.BlockSize, base.Workers})
	}
	for _, level := range []block.Level{cmp.Or(fixed.Level, block.Entropy), base.Level} {
		for _, kernel := range slices.Backward(huff.Kernels()) {
			add(fixed.Kernel == 0, Setting{level, kernel, base.BlockSize, base.Workers})
		}
	}
	for _, size := range []int{16 << 10, 128 << 10, 1 << 20, 4 << 20} {
		add(fixed.BlockSize == 0, Setting{base.Level, base.Kernel, size, base.Workers})
	}
	for workers := 1; workers < base.Workers; workers *= 2 {
		add(fixed.Workers == 0, Setting{base.Level, base.Kernel, base.BlockSize, workers})
	}
	return plan
}

// RunOptions configure [Run]. The zero value is the default.
type RunOptions struct {
	// Duration is about how long to spend on all the settings. Each gets at least one timed round.
	Duration time.Duration
	// Measured, if not nil, is called after each setting.
	Measured func(Result)
}

// Run measures each setting of plan on sample.
func Run(ctx context.Context, sample []byte, plan []Setting, options RunOptions) (Report, error) {
	if len(sample) == 0 {
		return Report{}, errors.New("there is no data to measure")
	}
	report := Report{SampleBytes: int64(len(sample))}
	for chunk := range slices.Chunk(sample, 128<<10) {
		var h huff.Histogram
		h.Add(chunk)
		report.EntropyBytes += int64(h.Entropy() * float64(len(chunk)) / 8)
	}
	deadline := time.Now().Add(options.Duration)
	decoded := make([]byte, len(sample))
	most := 1
	for i, setting := range plan {
		if setting.BlockSize <= 0 || setting.BlockSize > block.MaxSize || setting.Workers <= 0 {
			return Report{}, fmt.Errorf("setting %d needs a block size and workers", i)
		}
		result, err := measure(ctx, sample, decoded, setting, time.Until(deadline)/time.Duration(len(plan)-i))
		if err != nil {
			return Report{}, err
		}
		report.Results = append(report.Results, result)
		most = max(most, setting.Workers)
		if options.Measured != nil {
			options.Measured(result)
		}
	}
	var speeds []float64
	for range 9 {
		speed, err := timeBlocks(ctx, len(sample), 1<<20, most, func(_, _, from, to int) error {
			copy(decoded[from:to], sample[from:to])
			return nil
		})
		if err != nil {
			return Report{}, err
		}
		speeds = append(speeds, speed)
	}
	report.Copy = median(speeds)
	return report, nil
}

const (
	maxRounds = 201
	// The first round only warms the buffers, unless its encoding takes so long that they do not matter.
	slowEncoding = time.Second
)

func measure(ctx context.Context, sample, decoded []byte, s Setting, duration time.Duration) (Result, error) {
	encoders := make([]block.Encoder, s.Workers)
	decoders := make([]block.Decoder, s.Workers)
	for i := range encoders {
		encoders[i].Level = s.Level
		encoders[i].Kernel = s.Kernel
		decoders[i].Kernel = s.Kernel
	}
	encoded := make([][]byte, (len(sample)+s.BlockSize-1)/s.BlockSize)
	decodeAll := func() (float64, error) {
		clear(decoded)
		return timeBlocks(ctx, len(sample), s.BlockSize, s.Workers, func(worker, n, from, to int) error {
			return decoders[worker].Decode(decoded[from:to], encoded[n], uint64(n))
		})
	}
	var encodes, decodes []float64
	start := time.Now()
	for round := 0; len(encodes) == 0 || time.Since(start) < duration && len(encodes) < maxRounds; round++ {
		roundStart := time.Now()
		encode, err := timeBlocks(ctx, len(sample), s.BlockSize, s.Workers, func(worker, n, from, to int) error {
			encoded[n] = encoders[worker].Append(encoded[n][:0], sample[from:to], uint64(n))
			return nil
		})
		if err != nil {
			return Result{}, err
		}
		slow := time.Since(roundStart) > slowEncoding
		if round == 0 {
			// Decoding is quick at every level, so its buffers are always warmed.
			if _, err := decodeAll(); err != nil {
				return Result{}, err
			}
			if !slow {
				continue
			}
		}
		decode, err := decodeAll()
		if err != nil {
			return Result{}, err
		}
		if !bytes.Equal(decoded, sample) {
			return Result{}, errors.New("a round trip gave other bytes")
		}
		encodes = append(encodes, encode)
		decodes = append(decodes, decode)
	}
	result := Result{Setting: s, Encode: median(encodes), Decode: median(decodes), Rounds: len(encodes)}
	for _, b := range encoded {
		result.EncodedBytes += int64(len(b))
	}
	return result, nil
}

// timeBlocks runs work on each block through the pool that archives use, and returns bytes each second.
func timeBlocks(
	ctx context.Context, size, blockSize, workers int, work func(worker, n, from, to int) error,
) (float64, error) {
	start := time.Now()
	pool := block.NewPool(ctx, block.PoolOptions[int]{Workers: workers, Work: func(worker int, n *int) error {
		return work(worker, *n, *n*blockSize, min((*n+1)*blockSize, size))
	}})
	for n := 0; n*blockSize < size; n++ {
		job, err := pool.Next()
		if err != nil {
			break
		}
		*job = n
		pool.Submit()
	}
	err := pool.Close()
	return float64(size) / max(time.Since(start).Seconds(), 1e-9), err
}

func median(values []float64) float64 { return slices.Sorted(slices.Values(values))[len(values)/2] }
