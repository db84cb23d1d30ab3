package salvage

import (
	"cmp"
	"context"
	"io"

	"github.com/huffar/huffar/archive/internal/format"
	"github.com/huffar/huffar/archive/internal/frames"
)

// Skim is archive.Skim.
func Skim(ctx context.Context, r io.Reader, sound func(format.Range)) error {
	var damage error
	note := func(err error) { damage = cmp.Or(damage, err) }
	var start int64 // of the stream, where several are joined
	for r != nil {
		scanner := frames.Scanner{Report: note, Joined: true}
		err := scanner.Start(r)
		if err == nil {
			err = skimFrames(ctx, &scanner, func(where format.Range) {
				sound(format.Range{Offset: start + where.Offset, Length: where.Length})
			})
		}
		if format.IsLoss(err) {
			return cmp.Or(damage, err)
		}
		if err != nil {
			return err
		}
		start += scanner.Offset
		r = scanner.Rest()
	}
	return damage
}

func skimFrames(ctx context.Context, scanner *frames.Scanner, sound func(format.Range)) error {
	var buffer []byte
	for ctx.Err() == nil {
		f, err := scanner.Next(&buffer)
		if err != nil {
			return err
		}
		if err := f.CheckPayload(); err != nil {
			scanner.Report(err)
		} else {
			sound(f.Extent())
		}
		if f.Kind == format.KindRoot {
			return scanner.Footer(f.Extent())
		}
	}
	return context.Cause(ctx)
}
