package block

import (
	"slices"

	"github.com/huffar/huffar/block/internal/deltas"
)

// Integers are looked for in windows of about this size.
const seriesWindow = 32 << 10

// A series is a part of a block that differences suit.
type series struct {
	from, to int
	shape    deltas.Shape
}

// A seriesFinder finds them by trial: a sample suggests a shape, and a window is then encoded both
// in that shape and at a faster level.
type seriesFinder struct {
	found []series
	rival *Encoder
	trial []byte
}

// rivalAt returns an encoder for a level that has no filters.
func (e *Encoder) rivalAt(level Level) *Encoder {
	f := &e.series
	if f.rival == nil {
		f.rival = new(Encoder)
	}
	f.rival.recipe = level.recipe()
	f.rival.Kernel = e.Kernel
	f.rival.huff.Kernel = e.Kernel
	return f.rival
}

// plannedSize returns the size of src by the method that a faster level would choose.
func (e *Encoder) plannedSize(src []byte) int {
	e.series.trial, _ = e.rivalAt(Fast).appendBody(e.series.trial[:0], src)
	return len(e.series.trial)
}

// searchedSize returns the size of src after a quick search for matches across all of it.
func (e *Encoder) searchedSize(src []byte) int {
	e.series.trial, _ = e.rivalAt(Deep).appendSection(e.series.trial[:0], src, section{size: len(src)})
	return len(e.series.trial)
}

func (e *Encoder) differencesSize(src []byte, shape deltas.Shape) int {
	e.series.trial = e.deltas.Append(e.series.trial[:0], src, shape, &e.huff)
	return len(e.series.trial)
}

// findSeries fills e.series.found, and returns about how many bytes differences save.
func (e *Encoder) findSeries(src []byte) (saved int) {
	found := e.series.found[:0]
	for from, to := 0, 0; len(src)-from >= deltas.MinGuess; from = to {
		to = from + seriesWindow
		if len(src)-to < seriesWindow/2 {
			to = len(src)
		}
		var last *series
		var continued deltas.Shape
		if len(found) > 0 && found[len(found)-1].to == from {
			last = &found[len(found)-1]
			continued = last.shape.After(from - last.from)
		}
		shape, saving := e.judgeWindow(src[from:to], continued)
		switch {
		case saving <= 0:
			continue
		case shape == continued:
			last.to = to
		default:
			found = append(found, series{from, to, shape})
		}
		saved += saving
	}
	e.series.found = found
	return saved
}

// judgeWindow returns the best shape for data and how many bytes it saves, if any. It prefers
// continued, the shape of the window before, unless that is zero.
func (e *Encoder) judgeWindow(data []byte, continued deltas.Shape) (best deltas.Shape, saving int) {
	continues := continued.Width != 0
	guess, guessedSize, ok := deltas.Guess(data, estimate(data, e.rivalAt(Fast).matchCost(data, entropyOf(data))))
	if !ok && !continues {
		return best, 0
	}
	rival := e.plannedSize(data)
	size := len(data)
	if continues {
		best, size = continued, e.differencesSize(data, continued)
	}
	if ok && guess != continued && guessedSize < min(rival, size)*9/8 {
		guessedSize = e.differencesSize(data, guess)
		if guessedSize < size-size/32 {
			best, size = guess, guessedSize
		}
	}
	if !continues {
		// A new section cuts matches off, and this level finds more of them than the rival did.
		rival -= rival / 16
	}
	return best, rival - size
}

// appendWithSeries is appendWithoutSeries, but with differences where they make the block smaller.
func (e *Encoder) appendWithSeries(dst, src []byte) ([]byte, Method) {
	if e.findSeries(src) <= len(src)/128 {
		return e.appendWithoutSeries(dst, src)
	}
	covered := e.planAroundSeries(src)
	start := len(dst)
	dst, with := e.appendPlanned(dst, src)
	size := len(dst) - start
	// No window shows what matches across the whole block would save. Where a quick search is far
	// behind on a block of little but integers, the level's own will not catch up.
	if covered >= len(src)-len(src)/8 && e.searchedSize(src) > size+size/4 {
		return dst, with
	}
	dst, searched := e.appendSection(dst, src, section{size: len(src)})
	if len(dst)-start-size > size {
		return dst[:start+size], with
	}
	return slices.Delete(dst, start, start+size), searched
}

// planAroundSeries makes a section of each series and plans what is between them as usual.
// It returns how many bytes the series have.
func (e *Encoder) planAroundSeries(src []byte) (covered int) {
	e.sections = e.sections[:0]
	end := 0
	for _, s := range e.series.found {
		if s.from > end {
			e.planMore(src[end:s.from])
		}
		e.sections = append(e.sections, section{size: s.to - s.from, series: s.shape})
		covered += s.to - s.from
		end = s.to
	}
	if end < len(src) {
		e.planMore(src[end:])
	}
	return covered
}
