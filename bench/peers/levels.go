package main

import (
	"bytes"
	"cmp"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"slices"
	"time"
)

const (
	// onOneCore pins a command. A sample is too small for zstd -19 or level 5 to share among cores.
	onOneCore = "taskset -c 0 "
	// decodesPerRound is above 1 because decoding a sample takes only milliseconds.
	decodesPerRound = 3
	// queueFiller is more bytes than one worker's queue holds at any level.
	queueFiller = 96 << 20
)

// A score is what a compressor did with a sample.
type score struct {
	size           float64 // as a share of the sample's
	create, decode float64 // MB/s; decode is 0 if it is not timed
	peakMB         float64 // while it created
}

// scores hold every compressor's score on every set.
type scores map[sampleSet]map[compressor]score

// measureLevels measures every level and peer on a sample of each set.
func (s *session) measureLevels() ([][]string, error) {
	all := scores{}
	for _, set := range allSets {
		log.Printf("measuring %s", set.name)
		sample, err := s.sample(set)
		if err != nil {
			return nil, err
		}
		all[set], err = s.scoreSample(sample)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", set.name, err)
		}
	}
	workerMB := map[compressor]float64{}
	for _, m := range matchups {
		if workerMB[m.ours] != 0 {
			continue
		}
		peak, err := s.workerMemory(m.ours, all)
		if err != nil {
			return nil, err
		}
		workerMB[m.ours] = peak
	}
	printLevelGoals(all, workerMB)
	if s.write {
		if err := os.WriteFile(levelsChartPath, drawLevels(all, s.cpu), 0o644); err != nil {
			return nil, err
		}
	}
	return levelRows(all, workerMB), nil
}

// compress runs a compressor once, from tmpfs to tmpfs.
func (s *session) compress(c compressor, input []byte) ([]byte, usage, error) {
	in, out := filepath.Join(s.memory, "sample"), filepath.Join(s.memory, "compressed")
	defer os.RemoveAll(in)
	defer os.RemoveAll(out)
	if err := os.WriteFile(in, input, 0o644); err != nil {
		return nil, usage{}, err
	}
	used, err := s.shell(onOneCore+c.command+` <$IN >$OUT`, "IN="+in, "OUT="+out)
	if err != nil {
		return nil, usage{}, err
	}
	compressed, err := os.ReadFile(out)
	return compressed, used, err
}

// scoreSample lets the compressors take turns, and then their decoders.
func (s *session) scoreSample(sample []byte) (map[compressor]score, error) {
	outputs := map[compressor][]byte{}
	turns := map[compressor][]usage{}
	for round := range s.rounds {
		for _, c := range compressors {
			if round > 0 && c.slow {
				continue
			}
			output, used, err := s.compress(c, sample)
			if err != nil {
				return nil, err
			}
			outputs[c] = output
			turns[c] = append(turns[c], used)
		}
	}
	decodeSpeeds, err := timeDecoders(sample, outputs, decodesPerRound*s.rounds)
	if err != nil {
		return nil, err
	}
	results := map[compressor]score{}
	for _, c := range compressors {
		used := medianUsage(turns[c])
		results[c] = score{
			size:   float64(len(outputs[c])) / float64(len(sample)),
			create: float64(len(sample)) / 1e6 / used.seconds,
			decode: decodeSpeeds[c],
			peakMB: used.peak / 1e6,
		}
	}
	return results, nil
}

// timeDecoders returns the median MB/s of each decoder. They run in this process, so that neither
// starting one nor its first use of memory is timed.
func timeDecoders(sample []byte, outputs map[compressor][]byte, rounds int) (map[compressor]float64, error) {
	dst := make([]byte, len(sample))
	decoders := map[compressor]decoder{}
	for c, output := range outputs {
		decode, err := decoderFor(c.family, output)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", c.name, err)
		}
		if decode == nil {
			continue
		}
		clear(dst)
		if err := decode(dst); err != nil {
			return nil, fmt.Errorf("%s: %w", c.name, err)
		}
		if !bytes.Equal(dst, sample) {
			return nil, fmt.Errorf("%s decoded other bytes than it was given", c.name)
		}
		decoders[c] = decode
	}
	turns := map[compressor][]float64{}
	for range rounds {
		for _, c := range compressors {
			if decoders[c] == nil {
				continue
			}
			start := time.Now()
			if err := decoders[c](dst); err != nil {
				return nil, fmt.Errorf("%s: %w", c.name, err)
			}
			turns[c] = append(turns[c], float64(len(sample))/1e6/time.Since(start).Seconds())
		}
	}
	medians := map[compressor]float64{}
	for c, speeds := range turns {
		medians[c] = median(speeds)
	}
	return medians, nil
}

// workerMemory returns the peak MB of a process with one worker, on the set where it took most. A sample
// may be one block, so zeros follow it: they fill the queue, and take next to no time.
func (s *session) workerMemory(c compressor, all scores) (float64, error) {
	byPeak := func(a, b sampleSet) int { return cmp.Compare(all[a][c].peakMB, all[b][c].peakMB) }
	hungriest := slices.MaxFunc(allSets, byPeak)
	sample, err := s.sample(hungriest)
	if err != nil {
		return 0, err
	}
	_, used, err := s.compress(c, slices.Concat(sample, make([]byte, queueFiller)))
	return max(used.peak/1e6, all[hungriest][c].peakMB), err
}
