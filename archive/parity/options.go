package parity

import (
	"cmp"
	"fmt"
	"math"
	"runtime"
)

// Options say how parity is written.
type Options struct {
	// Percent is the size of the parity, as a share of the protected file: 0.5 to 100, to two decimals. 0 means 5.
	// Hashes and headers come on top: at 5, they add less than 0.5.
	Percent float64
	// Workers limits the goroutines that compute. 0 means one for each core. It does not change the bytes.
	Workers int
}

const (
	defaultPercent = 5
	maxWorkers     = 8 // memory bandwidth leaves nothing for more
)

// shape returns the shape for a file of unknown length.
func (o Options) shape() (shape, error) {
	percent := cmp.Or(o.Percent, defaultPercent)
	if math.IsNaN(percent) || percent*100 < minRate || percent*100 > fullRate {
		return shape{}, fmt.Errorf("parity of %v%% is out of range: it takes 0.5%% to 100%%", o.Percent)
	}
	s := shape{rate: int(math.Round(percent * 100)), slice: 4 << 10, lanes: maxLanes, rows: 120}
	// Less parity takes larger slices, so that their hashes stay a small part of the file.
	switch {
	case s.rate < 200:
		s.slice = 16 << 10
	case s.rate < 400:
		s.slice = 8 << 10
	}
	for s.columns()+s.depth() > fieldSize {
		s.rows--
	}
	for s.depth()*s.rowSize() > maxSums {
		s.lanes /= 2
	}
	return s, nil
}

// fitted returns the shape for a whole file of this size, which is at most one batch.
func (s shape) fitted(size int) shape {
	// Two parity slices are the least that heal a burst across a slice's edge.
	for s.slice > minSlice && s.share(size) < 2*s.slice {
		s.slice /= 2
	}
	s.lanes = 1
	for size > s.columns()*s.rowSize() {
		s.lanes *= 2
	}
	return s
}

func workerCount(asked int) (int, error) {
	if asked < 0 {
		return 0, fmt.Errorf("parity cannot use %d workers", asked)
	}
	return min(cmp.Or(asked, runtime.GOMAXPROCS(0)), maxWorkers), nil
}
