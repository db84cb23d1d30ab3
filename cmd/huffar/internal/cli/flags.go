package cli

import (
	"cmp"
	"errors"
	"math/big"
	"regexp"
	"runtime"
	"strconv"
	"strings"

	"github.com/spf13/pflag"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/archive/store"
	"github.com/huffar/huffar/block"
	"github.com/huffar/huffar/cmd/huffar/internal/memory"
)

// size is a flag for a number of bytes.
type size int64

func (s *size) String() string { return strconv.FormatInt(int64(*s), 10) }
func (s *size) Type() string   { return "SIZE" }

// Set takes every unit for a power of 1024, which no common library does.
func (s *size) Set(given string) error {
	pattern := regexp.MustCompile(`^(\d+(?:\.\d+)?)\s*(?:([kmgtpe])i?)?b?$`)
	parts := pattern.FindStringSubmatch(strings.ToLower(strings.TrimSpace(given)))
	if parts == nil {
		return errors.New("a size looks like 65536, 64k or 1 MiB")
	}
	number, unit := parts[1], parts[2]
	value, _ := new(big.Rat).SetString(number)
	if unit != "" {
		power := 1 + strings.Index("kmgtpe", unit)
		value.Mul(value, big.NewRat(1<<(10*power), 1))
	}
	whole := new(big.Int).Quo(value.Num(), value.Denom())
	if !whole.IsInt64() {
		return errors.New("the size is too large")
	}
	*s = size(whole.Int64())
	return nil
}

// level is the flag for a block.Level, where 0 is block.Store.
type level block.Level

func (l *level) String() string { return "" }
func (l *level) Type() string   { return "N" }

func (l *level) Set(given string) error {
	n, err := strconv.Atoi(given)
	if err != nil || n < 0 || n > levelNumber(block.Best) {
		return errors.New("the levels are 0 to 5")
	}
	*l = level(cmp.Or(block.Level(n), block.Store))
	return nil
}

func levelNumber(l block.Level) int { return max(int(l), 0) }

// blockSize is a size within the format's limits.
type blockSize struct{ size }

func (b *blockSize) Set(given string) error {
	err := b.size.Set(given)
	if err == nil && (b.size < archive.MinBlockSize || b.size > archive.MaxBlockSize) {
		return errors.New("a block size must be from 4 KiB to 16 MiB")
	}
	return err
}

// directory is the flag -C. tar lets it change between paths; taking only the last would archive other files.
type directory string

func (d *directory) String() string { return string(*d) }
func (d *directory) Type() string   { return "DIR" }

func (d *directory) Set(given string) error {
	if *d != "" {
		return errors.New("it may be given only once, and applies to every path")
	}
	if store.IsObject(given) {
		return errors.New("it must be a directory of this machine; only an archive can be in a bucket")
	}
	*d = directory(given)
	return nil
}

// codingFlags choose how to compress.
type codingFlags struct {
	level     level
	blockSize blockSize
	stamps    bool          // only create sets it
	label     archive.Shard // likewise
}

func (f *codingFlags) register(flags *pflag.FlagSet) {
	flags.VarP(&f.level, "level", "l",
		"0 stores, 1 is Huffman coding alone, 2 finds matches first; 3, 4 and 5 are smaller and slower (default 2)")
	flags.VarP(&f.blockSize, "block-size", "b", "from 4k to 16M (default 1M; 4M, 8M and 16M at levels 3, 4 and 5)")
}

// prepare is options, for a run that is about to start. Level 4 fills its buffers so fast that
// their page faults are much of a short run.
func (f *codingFlags) prepare(jobs int) archive.Options {
	const bytesForAWorker, mostWorkers = 96 << 20, 4
	if block.Level(f.level) == block.Strong && f.blockSize.size == 0 {
		memory.ExpectBuffers(bytesForAWorker * min(cmp.Or(jobs, runtime.GOMAXPROCS(0)), mostWorkers))
	}
	return f.options(jobs)
}

func (f *codingFlags) options(jobs int) archive.Options {
	return archive.Options{
		Level:     block.Level(f.level),
		BlockSize: int(f.blockSize.size),
		Workers:   jobs,
		Stamps:    f.stamps,
		Shard:     f.label,
	}
}
