package cli

import (
	"context"
	"fmt"
	"io"
	"os"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/archive/store"
	"github.com/huffar/huffar/cmd/huffar/internal/text"
)

// This is the part of repair that uses parity, and needs no key.

// heal has the input give the healed bytes, and reports whether they are known to be the original.
func (a *app) heal(in *input, found *finding, output string) (isExact bool, err error) {
	if os.SameFile(fileAt(output), found.side.Info) {
		return false, fmt.Errorf("%s: %w", output, store.ErrSameFile)
	}
	in.ReaderAt = found.Healed()
	in.Size = found.End
	in.Reader = io.NewSectionReader(in.ReaderAt, 0, in.Size)
	switch {
	case found.Healable():
		return true, nil
	case len(found.Lost) > 0:
		a.warn(fmt.Sprintf("%s: %s differ, and %s of that is beyond what %s can heal",
			in.Name, found.damage(), text.Size(totalOf(found.Lost)), found.side.Name))
		return false, nil
	}
	// Where the parity has lost its hashes, the archive's own checksums can stand in.
	whole := io.NewSectionReader(in.ReaderAt, 0, in.Size)
	return !in.IsEncrypted() && archive.Skim(context.Background(), whole, nil) == nil, nil
}

// writeHealed copies the stored bytes, so an encrypted archive stays so, and a part stays that part.
func (a *app) writeHealed(name string, in *input, write outputFlags) (*output, error) {
	r, err := in.index()
	if err == nil {
		if err := a.guardParts(name, in, r); err != nil {
			return nil, err
		}
		parts, _ := neededParts(r) // guardParts has reported a failure that matters
		if len(parts) > 0 {
			a.say("%s still needs its parts, which are not checked or healed; 'huffar verify' checks them", name)
		}
	}
	write.encrypt = encryptFlags{}
	out, err := a.createOutput(name, write, in)
	if err != nil {
		return nil, err
	}
	defer out.Abort()
	a.startBar("healing", in.Size)
	defer a.console.stopBar()
	source := countingReader{io.NewSectionReader(in.ReaderAt, 0, in.Size), &a.console}
	if _, err := io.CopyBuffer(out, source, make([]byte, 4<<20)); err != nil {
		return nil, err
	}
	return out, out.commit()
}

func (a *app) writeOriginal(name string, in *input, found *finding, write outputFlags) error {
	out, err := a.writeHealed(name, in, write)
	if err != nil {
		return err
	}
	healed := "no damage was found"
	if len(found.Damaged) > 0 {
		healed = "healed " + found.damage()
	}
	a.say("wrote %s, which is the original byte for byte: %s, %s; nothing was lost", out.Name, healed, a.pace(in.Size))
	if found.ParityDamage > 0 && out.Parity() == nil {
		a.caution("%s is damaged too; 'huffar protect %s' makes new parity", found.side.Name, out.Name)
	}
	return nil
}

// writePartlyHealed is all that can be done for an encrypted archive without its key.
func (a *app) writePartlyHealed(name string, in *input, write outputFlags) error {
	write.parity = parityFlags{} // it would vouch for the damage
	out, err := a.writeHealed(name, in, write)
	if err != nil {
		return err
	}
	a.warn(fmt.Sprintf("wrote %s, healed as far as the parity goes. It is encrypted and may still be damaged; "+
		"with its key, 'huffar repair' recovers what survives", out.Name))
	return reported(statusPartial)
}
