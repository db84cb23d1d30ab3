// Command gen writes package huff's amd64 kernels. Run it with "go generate".
package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/ir"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

const maxCodeLength = 11

func main() {
	ConstraintExpr("!purego")
	decodeLanes()
	decodeWide(1)
	decodeWide(2)
	pack()
	packWide()
	splitQuarters()
	countQuarter()
	Generate()
}

// function starts a kernel that keeps none of its pointers.
func function(name, signature, doc string) {
	TEXT(name, 0, signature)
	Pragma("noescape")
	Doc(name + " " + doc)
}

func param(name string) Register { return Load(Param(name), GP64()) }

func at(base Register, offset int) Mem { return Mem{Base: base, Disp: offset} }

// moveBigEndian emits MOVBEQ, which avo does not know.
func moveBigEndian(from, to Op) {
	Instruction(&ir.Instruction{
		Opcode: "MOVBEQ", Operands: []Op{from, to}, Inputs: []Op{from}, Outputs: []Op{to}, ISA: []string{"MOVBE"},
	})
}

func loadVector(from Mem) VecVirtual {
	v := ZMM()
	VMOVDQU64(from, v)
	return v
}

func zeroVector() VecVirtual {
	v := ZMM()
	writeWhole(v, "VPXORQ", nil, v.AsX(), v.AsX(), v.AsX())
	return v
}

// writeWhole emits an instruction on the low part of v. That clears the rest, but avo would
// take the rest to be live, and run out of registers.
func writeWhole(v VecVirtual, opcode string, inputs []Op, operands ...Op) {
	Instruction(&ir.Instruction{
		Opcode:   opcode,
		Operands: operands,
		Inputs:   inputs,
		Outputs:  []Op{v},
		ISA:      []string{"AVX512VL"},
	})
}

// repeated returns a vector with value in each 64-bit lane.
func repeated(value uint64) VecVirtual {
	scalar, v := GP64(), ZMM()
	MOVQ(U64(value), scalar)
	VPBROADCASTQ(scalar, v)
	return v
}

func maskOf(value uint64) OpmaskVirtual {
	scalar, k := GP64(), K()
	MOVQ(U64(value), scalar)
	KMOVQ(scalar, k)
	return k
}

var constants = map[string]Mem{}

// constant returns the address of 64 read-only bytes, of which byte i is value(i).
func constant(name string, value func(i int) int) Mem {
	_, ok := constants[name]
	if !ok {
		constants[name] = GLOBL(name, RODATA|NOPTR)
		for word := range 8 {
			var packed uint64
			for i := range 8 {
				packed |= uint64(byte(value(8*word+i))) << (8 * i)
			}
			DATA(8*word, U64(packed))
		}
	}
	return constants[name]
}

// byteSwap returns the VPSHUFB control that reverses each element of size bytes.
func byteSwap(size int) VecVirtual {
	return loadVector(constant(fmt.Sprint("swap", size), func(i int) int { return i%16 ^ (size - 1) }))
}

// apply emits an instruction into a new vector.
func apply(instruction func(...Op), operands ...Op) VecVirtual {
	v := ZMM()
	instruction(append(operands, v)...)
	return v
}

// lookup256 maps each byte of index through a 256-byte table. upper marks the bytes over 127.
func lookup256(index VecVirtual, upper OpmaskVirtual, table [4]VecVirtual) VecVirtual {
	low, high := apply(VMOVDQA64, index), apply(VMOVDQA64, index)
	VPERMI2B(table[1], table[0], low)
	VPERMI2B(table[3], table[2], high)
	VMOVDQU8(high, upper, low)
	return low
}

func upperBytes(v VecVirtual) OpmaskVirtual {
	k := K()
	VPMOVB2M(v, k)
	return k
}

func loadTable256(from Mem) (table [4]VecVirtual) {
	for i := range table {
		table[i] = loadVector(from.Offset(64 * i))
	}
	return table
}

// gather128 builds a vector from four 16-byte loads.
func gather128(address func(quarter int) Mem) VecVirtual {
	v, first := ZMM(), address(0)
	writeWhole(v, "VMOVDQU64", []Op{first}, first, v.AsX())
	VINSERTI32X4(U8(1), address(1), v.AsY(), v.AsY())
	VINSERTI32X4(U8(2), address(2), v, v)
	VINSERTI32X4(U8(3), address(3), v, v)
	return v
}
