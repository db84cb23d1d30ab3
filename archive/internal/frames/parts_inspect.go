package frames

import (
	"cmp"

	"github.com/huffar/huffar/archive/internal/format"
)

// Check looks for a candidate with the part's size and root.
func (p *Parts) Check(part *format.Part) error {
	o := p.acquire(part)
	defer p.release(o)
	cause := o.err
	for _, file := range o.candidates {
		found, err := Open(file, file.Size())
		if err == nil && file.Size() == part.Size && found.RootFrame.Sum == part.ID {
			return nil
		}
		cause = cmp.Or(cause, err)
	}
	return &PartError{Part: part.Name, Whole: true, Cause: cmp.Or(cause, errPartSwapped)}
}

// Frame fetches the frame of a borrowed block, into memory of its own.
func (p *Parts) Frame(place *format.Place) (format.Frame, error) {
	o := p.acquire(place.Part)
	defer p.release(o)
	cause := o.err
	for _, source := range o.candidates {
		file := File{Source: source, Size: source.Size(), BlockSize: place.Part.BlockSize}
		frame, err := file.Fetch(nil, place.Frame, format.KindBlock, place.Number)
		if err == nil && frame.Sum == place.Sum {
			return frame, nil
		}
		cause = cmp.Or(cause, err)
	}
	return format.Frame{}, &PartError{Part: place.Part.Name, Cause: cmp.Or(cause, errPartSwapped)}
}
