package cli

import (
	"errors"
	"fmt"
	"math/big"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/pflag"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/archive/disk"
	"github.com/huffar/huffar/block"
)

// size is a flag for a number of bytes.
type size int64

func (s *size) String() string { return strconv.FormatInt(int64(*s), 10) }
func (s *size) Type() string   { return "SIZE" }

// Set takes every unit for a power of 1024, which no common library does.
func (s *size) Set(given string) error {
	parts := regexp.MustCompile(`^(\d+(?:\.\d+)?)\s*(?:([kmgtpe])i?)?b?$`).FindStringSubmatch(strings.ToLower(strings.TrimSpace(given)))
	if parts == nil {
		return errors.New("a size looks like 65536, 64k or 1 MiB")
	}
	value, _ := new(big.Rat).SetString(parts[1])
	if parts[2] != "" {
		value.Mul(value, big.NewRat(1<<(10*(1+strings.Index("kmgtpe", parts[2]))), 1))
	}
	whole := new(big.Int).Quo(value.Num(), value.Denom())
	if !whole.IsInt64() {
		return errors.New("the size is too large")
	}
	*s = size(whole.Int64())
	return nil
}

// level is the flag for a block.Level, which the command numbers from 0.
type level block.Level

func (l *level) String() string { return "" }
func (l *level) Type() string   { return "N" }

func (l *level) Set(given string) error {
	n, err := strconv.Atoi(given)
	if err != nil || n < 0 || n > levelNumber(block.Deep) {
		return errors.New("the levels are 0, 1, 2 and 3")
	}
	*l = level(block.Store) + level(n)
	return nil
}

func levelNumber(l block.Level) int { return int(l - block.Store) }

// blockSize is a size within the format's limits.
type blockSize struct{ size }

func (b *blockSize) Set(given string) error {
	err := b.size.Set(given)
	if err == nil && (b.size < archive.MinBlockSize || b.size > archive.MaxBlockSize) {
		return errors.New("a block size must be from 4 KiB to 16 MiB")
	}
	return err
}

// codingFlags choose how to compress.
type codingFlags struct {
	level     level
	blockSize blockSize
}

func (f *codingFlags) register(flags *pflag.FlagSet) {
	flags.VarP(&f.level, "level", "l", "0 stores, 1 is Huffman coding alone, 2 finds matches first, 3 searches harder (default 2)")
	flags.VarP(&f.blockSize, "block-size", "b", "from 4k to 16M (default 1M, or 4M at level 3)")
}

func (f *codingFlags) options(jobs int) archive.Options {
	return archive.Options{Level: block.Level(f.level), BlockSize: int(f.blockSize.size), Workers: jobs}
}

// excludeFlags leave files out.
type excludeFlags struct {
	patterns, files []string
}

func (f *excludeFlags) register(flags *pflag.FlagSet) {
	flags.StringArrayVar(&f.patterns, "exclude", nil, "leave out what matches `GLOB`; one without a slash matches at any depth")
	flags.StringArrayVar(&f.files, "exclude-from", nil, "leave out what matches a line of `FILE`")
}

func (f *excludeFlags) given() bool { return len(f.patterns)+len(f.files) > 0 }

func (f *excludeFlags) compile() (archive.Patterns, error) {
	patterns := f.patterns
	for _, file := range f.files {
		lines, err := readList(file, false)
		if err != nil {
			return archive.Patterns{}, err
		}
		for _, line := range lines {
			patterns = append(patterns, line, tidy(line))
		}
	}
	return archive.NewPatterns(patterns...), nil
}

// treeFlags choose the files to read.
type treeFlags struct {
	exclude      excludeFlags
	options      disk.CreateOptions
	lists        []string
	null         bool
	reproducible bool
}

func (f *treeFlags) register(flags *pflag.FlagSet) {
	f.exclude.register(flags)
	flags.StringVarP(&f.options.Dir, "directory", "C", "", "take paths relative to `DIR`")
	flags.StringArrayVarP(&f.lists, "files-from", "T", nil, "take paths from the lines of `FILE`, or - for standard input")
	flags.BoolVar(&f.null, "null", false, "paths in --files-from end with NUL, not a newline")
	flags.BoolVarP(&f.options.Dereference, "dereference", "L", false, "store what symbolic links lead to")
	flags.BoolVar(&f.options.OneFileSystem, "one-file-system", false, "do not go below mount points")
	flags.BoolVar(&f.reproducible, "reproducible", false, "drop owners, and clamp times to SOURCE_DATE_EPOCH (or to 1970 without it)")
	flags.BoolVar(&f.options.NoDedup, "no-dedup", false, "store each of several identical files")
}

// resolve returns the paths and the options. A path on the command line must exist, as it is
// more likely mistyped than gone.
func (f *treeFlags) resolve(args []string, jobs int) (paths []string, options disk.CreateOptions, err error) {
	options = f.options
	options.Workers, options.NoOwners = jobs, f.reproducible
	if f.reproducible {
		epoch := strings.TrimSpace(os.Getenv("SOURCE_DATE_EPOCH"))
		seconds, err := strconv.ParseInt(epoch, 10, 64)
		if err != nil && epoch != "" {
			return nil, options, usagef("SOURCE_DATE_EPOCH must be a number of seconds, not %q", epoch)
		}
		options.LatestTime = time.Unix(seconds, 0)
	}
	if options.Exclude, err = f.exclude.compile(); err != nil {
		return nil, options, err
	}
	if info, err := os.Stat(options.Dir); options.Dir != "" && (err != nil || !info.IsDir()) {
		return nil, options, fmt.Errorf("%s: no such directory", options.Dir)
	}
	for _, arg := range args {
		if f.missing(arg) {
			return nil, options, fmt.Errorf("%s: no such file or directory", arg)
		}
	}
	paths = args
	for _, list := range f.lists {
		lines, err := readList(list, f.null)
		if err != nil {
			return nil, options, err
		}
		for _, line := range lines {
			if tidied := tidy(line); !f.null && tidied != line && f.missing(line) {
				line = tidied
			}
			if line != "" {
				paths = append(paths, line)
			}
		}
	}
	return paths, options, nil
}

func (f *treeFlags) missing(path string) bool {
	if f.options.Dir != "" && path != "" && !filepath.IsAbs(path) {
		path = f.options.Dir + string(os.PathSeparator) + path
	}
	_, err := os.Lstat(path)
	return errors.Is(err, os.ErrNotExist)
}
