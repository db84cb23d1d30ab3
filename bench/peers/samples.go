package main

import (
	"io"
	"os"
	"path/filepath"
	"slices"
)

// A sampleSet is a kind of data on which the levels are compared. Its path is a file or a tree in dataDir.
type sampleSet struct {
	name, path string
}

var (
	binarySet = sampleSet{"binaries", "libs"}
	audioSet  = sampleSet{"16-bit audio", "audio/FluidR3_GM.sf2"}

	// generalSets are those that the means are taken over.
	generalSets = []sampleSet{
		{"source", "linux-tar/linux.tar"},
		{"node_modules", "node_modules"},
		binarySet,
		{"tables", "tables"},
		{"SQLite", "sqlite/proj.db"},
		{"Unicode data", "unicode"},
	}
	allSets = slices.Concat(generalSets, []sampleSet{audioSet})
)

const (
	samplePieces   = 4
	pieceAlignment = 512 // a tar's record, and a multiple of any number's width
)

// sample returns a sample of a file, or of a tree's tar.
func (s *session) sample(set sampleSet) ([]byte, error) {
	path := filepath.Join(dataDir, set.path)
	info, err := os.Stat(path)
	if err != nil {
		return nil, err
	}
	if info.IsDir() {
		path = filepath.Join(s.memory, "set.tar")
		defer os.RemoveAll(path)
		const sameEverywhere = `tar --sort=name --mtime=@0 --owner=0 --group=0 --numeric-owner -cf $TAR $DATA`
		if _, err := s.shell(sameEverywhere, "TAR="+path, "DATA="+set.path); err != nil {
			return nil, err
		}
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	size, err := file.Seek(0, io.SeekEnd)
	if err != nil {
		return nil, err
	}
	return spreadSample(file, size, int64(s.sampleMiB)<<20)
}

// spreadSample joins a piece from the middle of each equal part of the data. Data within the limit is taken whole.
func spreadSample(data io.ReaderAt, size, limit int64) ([]byte, error) {
	if size <= limit {
		return io.ReadAll(io.NewSectionReader(data, 0, size))
	}
	sample := make([]byte, limit)
	pieceSize := limit / samplePieces
	partSize := size / samplePieces
	for i := range int64(samplePieces) {
		start := i*partSize + (partSize-pieceSize)/2
		start -= start % pieceAlignment
		if _, err := data.ReadAt(sample[i*pieceSize:][:pieceSize], start); err != nil {
			return nil, err
		}
	}
	return sample, nil
}
