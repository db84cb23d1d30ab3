package archive

import "io"

// withoutHoles reads a whole file, and gives the parts of it that are not holes.
type withoutHoles struct {
	r     io.Reader
	at    int64   // in the file
	holes []Range // those that are yet to come
}

func (w *withoutHoles) Read(b []byte) (int, error) {
	if err := w.skipHole(); err != nil {
		return 0, err
	}
	if len(w.holes) > 0 {
		b = b[:min(int64(len(b)), w.holes[0].Offset-w.at)]
	}
	n, err := w.r.Read(b)
	w.at += int64(n)
	return n, err
}

// skipHole passes over the hole that comes next, if one does.
func (w *withoutHoles) skipHole() error {
	if len(w.holes) == 0 || w.holes[0].Offset != w.at {
		return nil
	}
	hole := w.holes[0]
	w.at, w.holes = hole.End(), w.holes[1:]
	if seeker, ok := w.r.(io.Seeker); ok {
		if _, err := seeker.Seek(hole.Length, io.SeekCurrent); err == nil { // an os.File may be a pipe
			return nil
		}
	}
	_, err := io.CopyN(io.Discard, w.r, hole.Length)
	return err
}
