package bench

import (
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/huffar/huffar/archive/disk"
)

// A run is a part of the files' concatenated content that goes into the sample.
type run struct {
	number int64
	parts  []part
}

type part struct {
	path           string
	offset, length int64
}

// SampleOptions configure [Sample]. The zero value is the default.
type SampleOptions struct {
	// Files chooses the files as for [disk.Create].
	Files disk.CreateOptions
	// Limit is the most bytes in the sample; the default is 32 MiB.
	Limit int
	// RunSize bytes are taken from each place; the default is 1 MiB.
	RunSize int
}

// Sample returns evenly spread runs of the files at paths, as blocks would hold them, and the
// size of all the files. Those that cannot be read are passed over.
func Sample(ctx context.Context, paths []string, options SampleOptions) (sample []byte, total int64, err error) {
	limit := cmp.Or(max(options.Limit, 0), 32<<20)
	runSize := cmp.Or(max(options.RunSize, 0), 1<<20)
	size := int64(min(runSize, limit))
	most := max(1, limit/runSize)
	// Every stride-th run is noted, and the stride doubles when there are twice too many.
	var runs []run
	stride := int64(1)
	err = disk.Files(ctx, paths, options.Files, func(path string, length int64) {
		start := total
		total += length
		for number := start / size; length > 0; number++ {
			number = (number + stride - 1) / stride * stride
			if number*size >= total {
				break
			}
			if len(runs) == 0 || runs[len(runs)-1].number != number {
				runs = append(runs, run{number: number})
			}
			from := max(number*size, start)
			last := &runs[len(runs)-1]
			last.parts = append(last.parts, part{path, from - start, min((number+1)*size, total) - from})
			if len(runs) > 2*most {
				stride *= 2
				runs = slices.DeleteFunc(runs, func(r run) bool { return r.number%stride != 0 })
			}
		}
	})
	if err != nil {
		return nil, 0, err
	}
	count := min(most, len(runs))
	sample = make([]byte, 0, min(total, int64(count)*size))
	var failure error
	for i := range count {
		for _, p := range runs[i*len(runs)/count].parts {
			n, err := p.read(sample[len(sample) : len(sample)+int(p.length)])
			sample = sample[:len(sample)+n]
			failure = cmp.Or(failure, err)
		}
	}
	if len(sample) == 0 {
		return nil, 0, cmp.Or(failure, errors.New("there is no data to measure: the files are missing or empty"))
	}
	return sample, total, nil
}

func (p part) read(b []byte) (int, error) {
	file, err := disk.Open(p.path)
	if err != nil {
		return 0, err
	}
	defer file.Close()
	return io.ReadFull(io.NewSectionReader(file, p.offset, p.length), b)
}

// Synthetic returns size bytes of made-up data: half prose-like text, a quarter
// rows of a table, and an eighth each of 32-bit floats and of noise.
func Synthetic(size int) []byte {
	rng := rand.New(rand.NewPCG(1, 2))
	const letters = "eeeeeeetttttaaaaaooooiiiinnnnsssshhhrrrddllcumwfgypbvk"
	words := make([][]byte, 20_000)
	for i := range words {
		for range 2 + rng.IntN(3) + min(i/50, rng.IntN(7)) {
			words[i] = append(words[i], letters[rng.IntN(len(letters))])
		}
	}
	common := rand.NewZipf(rng, 1.2, 2, uint64(len(words)-1))
	data := make([]byte, 0, size+100)
	for len(data) < size/2 {
		data = append(append(data, words[common.Uint64()]...), "           \n"[rng.IntN(12)])
	}
	for row := 0; len(data) < size*3/4; row++ {
		data = fmt.Appendf(data, `{"id":%d,"name":"%s","price":%.2f,"in_stock":%t}`+"\n",
			row, words[common.Uint64()], 50*rng.ExpFloat64(), row%7 > 0)
	}
	for len(data) < size*7/8 {
		data = binary.LittleEndian.AppendUint32(data, math.Float32bits(float32(0.02*rng.NormFloat64())))
	}
	for len(data) < size {
		data = binary.LittleEndian.AppendUint64(data, rng.Uint64())
	}
	return data[:size]
}
