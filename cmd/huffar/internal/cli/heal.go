package cli

import (
	"context"
	"fmt"
	"io"
	"os"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/archive/crypt"
	"github.com/huffar/huffar/archive/store"
	"github.com/huffar/huffar/cmd/huffar/internal/text"
)

// This is the part of repair that uses parity, and needs no key.

// heal has the input give the healed bytes, and reports whether they are known to be the original.
func (a *app) heal(in *input, found *finding) (isExact bool) {
	in.ReaderAt = found.Healed()
	in.Size = found.End
	in.Reader = io.NewSectionReader(in.ReaderAt, 0, in.Size)
	switch {
	case len(found.Lost) > 0:
		a.warn(fmt.Sprintf("%s: %s differ, and %s of that is beyond what %s can heal",
			in.Name, found.damage(), text.Size(totalOf(found.Lost)), found.side.Name))
		return false
	case in.IsEncrypted(): // protect may have had no key, and so have covered damage
		err := a.skimEncrypted(in)
		return err == nil || found.Healable() && !isLoss(err)
	case found.Healable():
		return true
	}
	// Where the parity has lost its hashes, the archive's own checksums can stand in.
	return archive.Skim(context.Background(), io.NewSectionReader(in.ReaderAt, 0, in.Size), nil) == nil
}

// skimEncrypted tests the checksums inside an encrypted input, without asking for a key that was not given.
func (a *app) skimEncrypted(in *input) error {
	if !a.keys.given() || in.ReaderAt == nil {
		return crypt.ErrNoKey
	}
	file, err := crypt.Open(in.ReaderAt, in.Size, &a.keys.Keys)
	if err != nil {
		return err
	}
	return archive.Skim(context.Background(), io.NewSectionReader(file, 0, file.Size()), nil)
}

// guard refuses an output that would replace the parity file, or whose parity would.
func (f *finding) guard(output string, withOtherParity bool) error {
	locations := []string{output}
	if withOtherParity {
		locations = append(locations, store.ParityLocation(output))
	}
	for _, location := range locations {
		if os.SameFile(fileAt(location), f.side.Info) || store.SameObject(location, f.side.Name) {
			return fmt.Errorf("%s: %w", location, store.ErrSameFile)
		}
	}
	return nil
}

// writeHealed copies the stored bytes, so an encrypted archive stays so, and a part stays that part.
func (a *app) writeHealed(name string, in *input, write outputFlags) (*output, error) {
	inside := &input{Input: new(*in.Input), parts: in.parts}
	if a.keys.given() {
		_ = inside.Decrypt(&a.keys.Keys) // without its key, an archive's parts stay unknown
	}
	r, err := inside.index()
	if err == nil {
		defer r.Close()
		if err := a.guardParts(name, inside, r); err != nil {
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
	summary := fmt.Sprintf("wrote %s, which is the original byte for byte: %s, %s", out.Name, healed, a.pace(in.Size))
	if found.ParityDamage > 0 && out.Parity() == nil {
		a.caution("%s is damaged too; 'huffar protect %s' makes new parity", found.side.Name, out.Name)
	}
	if found.isFollowed {
		a.warn(fmt.Sprintf("left out: another encrypted file, which 'tail -c +%d' takes from %s", found.Size+1, in.Name))
		a.say("%s", summary)
		return reported(statusPartial)
	}
	a.say("%s; nothing was lost", summary)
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
