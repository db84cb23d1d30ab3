package main

import (
	"fmt"
	"slices"
	"strings"
)

// A tool is a way to archive. Its commands are for sh, with $DATA a name in the current
// directory, $ARCHIVE a file, $OUT a directory that exists, and $ONE a file in the archive.
type tool struct {
	name, create, extract, getOne string
}

func huffarLevel(level int) tool {
	return tool{
		fmt.Sprint("huffar level ", level), fmt.Sprintf(`$HUFFAR create -q -j2 -l%d $ARCHIVE $DATA`, level),
		`$HUFFAR extract -q -j2 $ARCHIVE -C $OUT`, `$HUFFAR cat $ARCHIVE $ONE`,
	}
}

func tarPipe(compress, decompress string) tool {
	return tool{
		`tar \| ` + compress, `tar -cf - $DATA | ` + compress + ` >$ARCHIVE`,
		decompress + ` <$ARCHIVE | tar -xf - -C $OUT`, decompress + ` <$ARCHIVE | tar -xOf - --occurrence $ONE`,
	}
}

func tarFilter(name, program string) tool {
	return tool{name: `tar -I '` + name + `'`, create: `tar -I "` + program + `" -cf $ARCHIVE $DATA`, extract: `tar -I "` + program + `" -xf $ARCHIVE -C $OUT`}
}

// zstdAlone compresses the one large file of a data set, without tar.
func zstdAlone(file string) tool {
	return tool{name: "zstd -1 -T2", create: `zstd -q -1 -T2 $DATA/` + file + ` -o $ARCHIVE`, extract: `zstd -q -d $ARCHIVE -o $OUT/` + file}
}

var (
	tarZstd1 = tarPipe("zstd -1 -T2", "zstd -d")
	tarZstd3 = tarPipe("zstd -3 -T2", "zstd -d")
	squashfs = tool{
		"mksquashfs zstd -1", `mksquashfs $DATA $ARCHIVE -comp zstd -Xcompression-level 1 -b 1M -processors 2 -keep-as-directory -quiet -no-progress`,
		`unsquashfs -q -n -f -p 2 -d $OUT $ARCHIVE`, `unsquashfs -cat $ARCHIVE $ONE`,
	}
)

// A contest is some tools on one data set. Ratios are against the first.
type contest struct {
	key, title, data, one string
	tools                 []tool
	goals                 []goal
	onDisk, cold          bool
	repeat                int // multiplies the rounds, for data that takes little time
}

var (
	level1, level2, level3 = huffarLevel(1), huffarLevel(2), huffarLevel(3)

	tarPigz     = tarPipe("pigz -H -p2", "pigz -d -p2")
	zstdTar     = zstdAlone("linux.tar")
	zstdWeights = zstdAlone("weights.bin")
	plainCopy   = tool{name: "cp, without compressing", create: `cp $DATA/weights.bin $ARCHIVE`, extract: `cp $ARCHIVE $OUT/weights.bin`}
	zstdFilter  = tarFilter("zstd -1 -T2", "zstd -1 -T2")
	ourFilter   = tarFilter("huffar pipe", "$HUFFAR pipe -j2")

	general     = []tool{tarZstd1, level2, level3, tarZstd3}
	generalGoal = []goal{{level2, tarZstd1, 1.01, 1.5, 1.7}}
	weights     = []tool{zstdWeights, tarZstd1, level2, plainCopy}
	weightGoals = []goal{{level2, zstdWeights, 0, 2, 2}, {level2, tarZstd1, 0, 2, 2}}
)

var contests = []contest{
	{
		key: "linux", title: "Linux source tree", data: "linux", one: "linux/kernel/fork.c",
		tools: []tool{tarZstd1, level1, level2, level3, tarZstd3, tarPipe("lz4", "lz4 -d"), tarPigz, squashfs},
		goals: []goal{
			{level2, tarZstd1, 1, 2, 2.2}, {level2, squashfs, 0, 0, 1.7}, {level1, tarZstd1, 0, 3, 0}, {level1, tarPigz, 1, 5, 3}, {level3, tarZstd3, 1, 1, 2},
		},
	},
	{key: "go", title: "Go distribution", data: "go", one: "go/src/net/http/server.go", tools: general, goals: generalGoal, repeat: 2},
	{key: "libs", title: "Shared libraries", data: "libs", one: "libs/libssl.so.3", tools: general, goals: generalGoal, repeat: 2},
	{key: "tables", title: "Tables, as CSV and JSON", data: "tables", one: "tables/movies.json", tools: general, repeat: 3},
	{key: "tar", title: "The Linux tar as one file", data: "linux-tar", tools: []tool{zstdTar, level2}, goals: []goal{{level2, zstdTar, 1.01, 1.2, 1.7}}},
	{key: "bf16", title: "bf16 weights", data: "bf16", tools: weights, goals: weightGoals, repeat: 5},
	{key: "f32", title: "f32 weights", data: "f32", tools: weights, goals: weightGoals, repeat: 5},
	{key: "bf16-large", title: "The bf16 weights, 16 times over", data: "bf16-large", tools: weights, goals: weightGoals},
	{key: "f32-large", title: "The f32 weights, 8 times over", data: "f32-large", tools: weights, goals: weightGoals},
	{key: "packed", title: "Data that is compressed already", data: "packed", tools: []tool{huffarLevel(0), level1, level2, level3, tarZstd1}, repeat: 2},
	{key: "filter", title: "Linux source tree, as tar's filter", data: "linux", tools: []tool{zstdFilter, ourFilter}, goals: []goal{{ourFilter, zstdFilter, 0, 1, 1}}},
	{key: "disk", title: "Linux source tree, output on disk", data: "linux", tools: []tool{tarZstd1, level2}, onDisk: true},
	{key: "cold", title: "Linux source tree, cold cache, output on disk", data: "linux", tools: []tool{tarZstd1, level2}, onDisk: true, cold: true},
}

// A goal is the most that our size may be, and the least that our speeds may be, as multiples of a peer's. 0 is no goal.
type goal struct {
	ours, peer            tool
	size, create, extract float64
}

// verdict words a figure beside its goal.
func verdict(what string, figure, goal float64, met bool) string {
	outcome := "**missed**"
	if met {
		outcome = "met"
	}
	return fmt.Sprintf("%s %.3g × (goal %v, %s)", what, figure, goal, outcome)
}

func printGoals(c contest, results []toolResult) {
	for _, g := range c.goals {
		ours, peer := results[slices.Index(c.tools, g.ours)], results[slices.Index(c.tools, g.peer)]
		var parts []string
		add := func(what string, figure, goal float64, met bool) {
			if goal != 0 {
				parts = append(parts, verdict(what, figure, goal, met))
			}
		}
		size, create, extract := float64(ours.size)/float64(peer.size), peer.create.seconds/ours.create.seconds, peer.extract.seconds/ours.extract.seconds
		add("size", size, g.size, size <= g.size)
		add("create", create, g.create, create >= g.create)
		add("extract", extract, g.extract, extract >= g.extract)
		fmt.Printf("- %s against %s: %s.\n", g.ours.name, g.peer.name, strings.Join(parts, "; "))
	}
	if len(c.goals) > 0 {
		fmt.Println()
	}
}
