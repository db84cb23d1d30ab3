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

// reportKernels prints the tables for the Huffman coders alone, on one core.
func reportKernels() error {
	coders := []coder{zstdHuffman(), klauspostHuff0(), flateHuffmanOnly()}
	for _, kernel := range huff.Kernels() {
		coders = slices.Insert(coders, 0, ours(kernel))
	}
	for _, size := range []int{128 << 10, 16 << 10, 4 << 10} {
		results, err := measureCoders(coders, size)
		if err != nil {
			return err
		}
		printKernels(fmt.Sprintf("%d KiB inputs", size>>10), coders, results)
		if size == 128<<10 {
			printKernelGoal(results, huff.AVX512, nameZstd, 2.2, 1.8)
			printKernelGoal(results, huff.AVX512, nameHuff0, 3.3, 2.7)
			printKernelGoal(results, huff.BMI2, nameZstd, 0, 1.1)
		} else {
			printKernelGoal(results, huff.AVX512, nameHuff0, 1, 1)
			printKernelGoal(results, huff.BMI2, nameHuff0, 1, 1)
		}
	}
	return nil
}

// reportPureGo compares the generic kernel with huff0, in a build with the tag noasm.
func reportPureGo() error {
	coders := []coder{ours(huff.Generic), klauspostHuff0()}
	results, err := measureCoders(coders, 128<<10)
	if err == nil {
		printKernels("128 KiB inputs, Go only (huff0 built with `-tags noasm`)", coders, results)
		printKernelGoal(results, huff.Generic, nameHuff0, 1.2, 1.2)
	}
	return err
}

// printKernelGoal says nothing of a kernel that this CPU lacks.
func printKernelGoal(results kernelResults, kernel huff.Kernel, peer string, decodeGoal, encodeGoal float64) {
	if name := ourName(kernel); results[name] != nil {
		decode, encode := results.mean(name, decodeSpeed)/results.mean(peer, decodeSpeed), results.mean(name, encodeSpeed)/results.mean(peer, encodeSpeed)
		printVerdicts(name, peer, atLeast("decode", decode, decodeGoal), atLeast("encode", encode, encodeGoal))
	}
}

func printKernels(title string, coders []coder, results kernelResults) {
	fmt.Printf("### %s\n\n", title)
	peers := slices.DeleteFunc([]string{nameZstd, nameHuff0}, func(name string) bool { return results[name] == nil })
	header := []string{"decode / encode, MB/s"}
	for _, data := range kernelData {
		header = append(header, data[0])
	}
	for _, peer := range peers {
		header = append(header, "× "+peer)
	}
	rows := [][]string{append(header, "size ÷ huff0's")}
	for _, c := range coders {
		versus := func(peer string, figure func(kernelResult) float64) float64 {
			return results.mean(c.name, figure) / results.mean(peer, figure)
		}
		row := []string{c.name}
		for _, r := range results[c.name] {
			row = append(row, fmt.Sprintf("%.0f / %.0f", r.decode, r.encode))
		}
		for _, peer := range peers {
			row = append(row, fmt.Sprintf("%.2f / %.2f", versus(peer, decodeSpeed), versus(peer, encodeSpeed)))
		}
		rows = append(rows, append(row, fmt.Sprintf("%.4f", versus(nameHuff0, encodedSize))))
	}
	printTable(rows)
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
		sample, _, err := bench.Sample(context.Background(), []string{"."}, bench.SampleOptions{Files: disk.CreateOptions{Dir: dir}, RunSize: piece, Limit: kernelSample})
		if err != nil {
			return nil, err
		}
		concatenated[dir] = sample[:len(sample)/piece*piece]
	}
	return slices.Collect(slices.Chunk(concatenated[dir], size)), nil
}
