// Command gen writes the amd64 kernels of the packages beside it. Run it with "go generate".
package main

import (
	"log"
	"os"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

func main() {
	kernels := map[string][]func(){
		"lz": {
			searchFast, searchDeep, probeRow,
			splitSequences,
			joinSequences, joinOctets, joinGroups,
			resolveRepeats,
			copySequences, copyAndResolve,
		},
		"planes": {planeKernels},
		"calls":  {findSiteGroups, convertWordGroups},
		"deltas": {mergeGroups, sumGroups, weaveGroups},
	}
	if len(os.Args) < 2 || kernels[os.Args[1]] == nil {
		log.Fatal("usage: gen lz|planes|calls|deltas [avo flags]")
	}
	ConstraintExpr("!purego")
	for _, emit := range kernels[os.Args[1]] {
		emit()
	}
	os.Args = os.Args[1:]
	Generate()
}

// twin starts the kernel for the Go function of the given name.
func twin(name, signature string) {
	TEXT(name+"AMD64", 0, signature)
	Pragma("noescape")
	Doc(name + "AMD64 is the twin of " + name + ".")
}

func param(name string) GPVirtual { return Load(Param(name), GP64()).(GPVirtual) }
func base(name string) GPVirtual  { return Load(Param(name).Base(), GP64()).(GPVirtual) }
func size(name string) GPVirtual  { return Load(Param(name).Len(), GP64()).(GPVirtual) }

func at(base Register, offset int) Mem { return Mem{Base: base, Disp: offset} }

func sum(base, index Register, offset int) Mem {
	return Mem{Base: base, Index: index, Scale: 1, Disp: offset}
}

// address returns a register that holds the address m.
func address(m Mem) GPVirtual {
	r := GP64()
	LEAQ(m, r)
	return r
}

func load64(from Op) GPVirtual {
	r := GP64()
	MOVQ(from, r)
	return r
}

func load32(from Op) GPVirtual {
	r := GP64()
	MOVL(from, r.As32())
	return r
}

// spill keeps a value in the frame.
func spill(r Register) Mem {
	m := AllocLocal(8)
	MOVQ(r, m)
	return m
}
