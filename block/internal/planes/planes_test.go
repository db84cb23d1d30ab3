package planes

import (
	"bytes"
	"math/rand/v2"
	"testing"

	"github.com/huffar/huffar/huff"
)

func TestEveryShapeAndKernel(t *testing.T) {
	data := make([]byte, 1000)
	_, _ = rand.NewChaCha8([32]byte{}).Read(data)
	for code := range 256 {
		for _, size := range []int{8, 63, 64, 65, 263, 1000} {
			shape, _, err := ParseShape(append([]byte{byte(code)}, data...), size)
			if err != nil {
				continue
			}
			want := new(Coder).Append(nil, data[:size], shape, &huff.Encoder{Kernel: huff.Generic})
			for _, kernel := range huff.Kernels() {
				encoded := new(Coder).Append(nil, data[:size], shape, &huff.Encoder{Kernel: kernel})
				got := make([]byte, size+64)
				used, err := new(Coder).Decode(got[:size], encoded, &huff.Decoder{Kernel: kernel})
				if err != nil || used != len(want) || !bytes.Equal(encoded, want) || !bytes.Equal(got, append(data[:size:size], make([]byte, 64)...)) {
					t.Fatalf("%+v, %d bytes, %v: used %d, error %v", shape, size, kernel, used, err)
				}
			}
		}
	}
}

func TestRotationMakesTheExponentOneByte(t *testing.T) {
	got := make([]byte, 4)
	split(got, 2, []byte{0x80, 0x3f, 0xc0, 0xbf}, Shape{Width: 2, Rotate: 1}) // 1.0 and -1.5 as bf16
	if want := []byte{0x00, 0x81, 127, 127}; !bytes.Equal(got, want) {
		t.Errorf("got % x, want % x", got, want)
	}
}
