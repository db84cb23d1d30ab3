//go:build !purego

package calls

import "github.com/huffar/huffar/huff"

func init() {
	avx2 := loops{findSites: findSitesAMD64, convertARM64: convertARM64AMD64}
	assemblyLoops[huff.BMI2] = &avx2
	assemblyLoops[huff.AVX512] = &avx2
}

func findSitesAMD64(sites *siteList, code []byte) (count int) {
	const group = 64
	groups := min(len(code)-1, batchSize) / group
	if groups > 0 {
		count = findSiteGroups(&sites[0], &code[0], &operandOpcodes[0], groups)
	}
	return findSitesFrom(sites, count, code, 1+groups*group)
}

func convertARM64AMD64(code []byte, place int, way direction) {
	const group = 8 * wordSize
	groups := len(code) / group
	if groups > 0 {
		convertWordGroups(&code[0], groups, place, int(way))
	}
	convertARM64(code[groups*group:], place+groups*group, way)
}
