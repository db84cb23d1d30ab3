package main

import (
	"bytes"
	"context"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"time"

	"github.com/huffar/huffar/archive/disk"
	"github.com/huffar/huffar/bench"
	"github.com/huffar/huffar/huff"
)

const (
	kernelSample = 8 << 20
	kernelRounds = 21
)

// kernelData lists the data sets that the coders run on, by title and folder.
var kernelData = [][2]string{{"source", "linux"}, {"binaries", "libs"}, {"tables", "tables"}, {"bf16", "bf16"}}

// kernelResult is one coder on one data set.
type kernelResult struct {
	encode, decode float64 // MB/s
	size           float64 // percent of the input
}

// kernelResults holds a result for each of kernelData, by the coder's name.
type kernelResults map[string][]kernelResult

// mean returns the geometric mean of one figure over the data sets.
func (r kernelResults) mean(name string, figure func(kernelResult) float64) float64 {
	var logs float64
	for _, result := range r[name] {
		logs += math.Log(figure(result))
	}
	return math.Exp(logs / float64(len(r[name])))
}

func encodeSpeed(r kernelResult) float64 { return r.encode }
func decodeSpeed(r kernelResult) float64 { return r.decode }
func encodedSize(r kernelResult) float64 { return r.size }

// codersTable has a place of its own for AVX-512, so that a run without it leaves those figures alone.
func codersTable() table {
	if slices.Contains(huff.Kernels(), huff.AVX512) {
		return table{"coders", "Huffman coders alone, with AVX-512", "coders-avx512", measureKernels}
	}
	return table{"coders", "Huffman coders alone, without AVX-512", "coders", measureKernels}
}

// measureKernels compares the Huffman coders alone, on one core.
func measureKernels(*session) ([][]string, error) {
	coders := []coder{zstdHuffman(), klauspostHuff0(), flateHuffmanOnly()}
	for _, kernel := range huff.Kernels() {
		coders = slices.Insert(coders, 0, ours(kernel))
	}
	var rows [][]string
	for _, size := range []int{128 << 10, 16 << 10, 4 << 10} {
		results, err := measureCoders(coders, size)
		if err != nil {
			return nil, err
		}
		if rows == nil {
			rows = coderRows(coders, results)
		}
		addRatios(rows, coders, results, size, nameZstd)
		if size == 128<<10 {
			printKernelGoal(results, huff.AVX512, nameZstd, 2.2, 1.8)
			printKernelGoal(results, huff.AVX512, nameHuff0, 3.3, 2.7)
			printKernelGoal(results, huff.BMI2, nameZstd, 0, 1.1)
		} else {
			printKernelGoal(results, huff.AVX512, nameHuff0, 1, 1)
			printKernelGoal(results, huff.BMI2, nameHuff0, 1, 1)
		}
	}
	return rows, nil
}

// measurePureGo compares the generic kernel with huff0, in a build with the tag noasm.
func measurePureGo(*session) ([][]string, error) {
	const size = 128 << 10
	coders := []coder{ours(huff.Generic), klauspostHuff0()}
	results, err := measureCoders(coders, size)
	if err != nil {
		return nil, err
	}
	printKernelGoal(results, huff.Generic, nameHuff0, 1.2, 1.2)
	rows := coderRows(coders, results)
	addRatios(rows, coders, results, size, nameHuff0)
	return rows, nil
}

// printKernelGoal says nothing of a kernel that this CPU lacks.
func printKernelGoal(results kernelResults, kernel huff.Kernel, peer string, decodeGoal, encodeGoal float64) {
	name := ourName(kernel)
	if results[name] == nil {
		return
	}
	decode := results.ratio(name, peer, decodeSpeed)
	encode := results.ratio(name, peer, encodeSpeed)
	printVerdicts(name, peer, atLeast("decode", decode, decodeGoal), atLeast("encode", encode, encodeGoal))
}

func (r kernelResults) ratio(name, peer string, figure func(kernelResult) float64) float64 {
	return r.mean(name, figure) / r.mean(peer, figure)
}

// coderRows starts a table with each coder's size and speeds on the largest inputs.
func coderRows(coders []coder, results kernelResults) [][]string {
	rows := [][]string{{"decode / encode", "size ÷ huff0's", "MB/s"}}
	for _, c := range coders {
		rows = append(rows, []string{
			c.name,
			fmt.Sprintf("%.4f", results.ratio(c.name, nameHuff0, encodedSize)),
			fmt.Sprintf("%.0f / %.0f", results.mean(c.name, decodeSpeed), results.mean(c.name, encodeSpeed)),
		})
	}
	return rows
}

// addRatios adds a column of speeds on inputs of one size, as multiples of a peer's.
func addRatios(rows [][]string, coders []coder, results kernelResults, size int, peer string) {
	rows[0] = append(rows[0], fmt.Sprintf("%d KiB, × %s", size>>10, peer))
	for i, c := range coders {
		decode := results.ratio(c.name, peer, decodeSpeed)
		encode := results.ratio(c.name, peer, encodeSpeed)
		rows[i+1] = append(rows[i+1], fmt.Sprintf("%.2f / %.2f", decode, encode))
	}
}

func measureCoders(coders []coder, size int) (kernelResults, error) {
	results := kernelResults{}
	for _, data := range kernelData {
		inputs, err := sampleInputs(filepath.Join(dataDir, data[1]), size)
		if err != nil {
			return nil, err
		}
		// A peer declines an input that it cannot shrink; such inputs are left out for all.
		scratch := make([]byte, 0, 2*size)
		inputs = slices.DeleteFunc(inputs, func(input []byte) bool {
			return slices.ContainsFunc(coders, func(c coder) bool {
				_, err := c.encode(scratch, input)
				return err != nil
			})
		})
		measured, err := timeCoders(coders, inputs)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", data[0], err)
		}
		for i, c := range coders {
			results[c.name] = append(results[c.name], measured[i])
		}
	}
	return results, nil
}

// timeCoders lets the coders take turns, so that noise falls on all of them, and takes medians.
func timeCoders(coders []coder, inputs [][]byte) ([]kernelResult, error) {
	size := len(inputs[0])
	scratch, decoded := make([]byte, 0, 2*size), make([]byte, size)
	encoded := make([][][]byte, len(coders))
	results := make([]kernelResult, len(coders))
	for i, c := range coders {
		for _, input := range inputs {
			out, err := c.encode(scratch, input)
			clear(decoded)
			if err != nil || c.decode(decoded, out) != nil || !bytes.Equal(decoded, input) {
				return nil, fmt.Errorf("%s failed its round trip", c.name)
			}
			encoded[i] = append(encoded[i], slices.Clone(out))
			results[i].size += 100 * float64(len(out)) / float64(size*len(inputs))
		}
	}
	speed := func(start time.Time) float64 { return float64(size*len(inputs)) / 1e6 / time.Since(start).Seconds() }
	encodes, decodes := make([][]float64, len(coders)), make([][]float64, len(coders))
	for range kernelRounds {
		for i, c := range coders {
			start := time.Now()
			for _, input := range inputs {
				if _, err := c.encode(scratch, input); err != nil {
					return nil, err
				}
			}
			encodes[i] = append(encodes[i], speed(start))
			start = time.Now()
			for _, input := range encoded[i] {
				if err := c.decode(decoded, input); err != nil {
					return nil, err
				}
			}
			decodes[i] = append(decodes[i], speed(start))
		}
	}
	for i := range results {
		results[i].encode, results[i].decode = median(encodes[i]), median(decodes[i])
	}
	return results, nil
}

var concatenated = map[string][]byte{}

// sampleInputs returns inputs of the given size, cut from pieces of 128 KiB that are evenly
// spread over the concatenation of the files in dir.
func sampleInputs(dir string, size int) ([][]byte, error) {
	const piece = 128 << 10
	if concatenated[dir] == nil {
		options := bench.SampleOptions{Files: disk.CreateOptions{Dir: dir}, RunSize: piece, Limit: kernelSample}
		sample, _, err := bench.Sample(context.Background(), []string{"."}, options)
		if err != nil {
			return nil, err
		}
		concatenated[dir] = sample[:len(sample)/piece*piece]
	}
	return slices.Collect(slices.Chunk(concatenated[dir], size)), nil
}
