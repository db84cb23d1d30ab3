package store

import (
	"fmt"
	"io"

	"github.com/huffar/huffar/archive/crypt"
)

func (o *Output) addLayers(options CreateOptions) error {
	if len(options.Recipients) == 0 {
		return nil
	}
	encrypter, err := crypt.NewWriter(o.sink, options.Recipients...)
	if err != nil {
		return fmt.Errorf("%s: %w", o.Name, err)
	}
	o.sink = &encrypted{sink: o.sink, encrypter: encrypter}
	return nil
}

// encrypted is the layer that makes an age file.
type encrypted struct {
	sink
	encrypter io.WriteCloser
}

func (e *encrypted) Write(b []byte) (int, error) { return e.encrypter.Write(b) }

func (e *encrypted) commit() error {
	if err := e.encrypter.Close(); err != nil {
		return err
	}
	return e.sink.commit()
}
