package main

import "fmt"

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
	return tool{
		name:    `tar -I '` + name + `'`,
		create:  `tar -I "` + program + `" -cf $ARCHIVE $DATA`,
		extract: `tar -I "` + program + `" -xf $ARCHIVE -C $OUT`,
	}
}

// zstdAlone compresses the one large file of a data set, without tar.
func zstdAlone(file string) tool {
	return tool{
		name:    "zstd -1 -T2",
		create:  `zstd -q -1 -T2 $DATA/` + file + ` -o $ARCHIVE`,
		extract: `zstd -q -d $ARCHIVE -o $OUT/` + file,
	}
}

// plainCopy copies the one large file of a data set.
func plainCopy(file string) tool {
	return tool{
		name:    "cp",
		create:  `cp $DATA/` + file + ` $ARCHIVE`,
		extract: `cp $ARCHIVE $OUT/` + file,
	}
}

// unordered makes no archive: it reads the tree, and then writes a copy of the cached original.
var unordered = tool{
	name:    fmt.Sprintf("the floor: %d calls in flight, unordered", floorCalls),
	create:  `"$PEERS" read-tree $DATA`,
	extract: `"$PEERS" write-tree $DATA $OUT/$DATA`,
}

var (
	tarZstd1 = tarPipe("zstd -1 -T2", "zstd -d")
	tarZstd3 = tarPipe("zstd -3 -T2", "zstd -d")
	squashfs = tool{
		"mksquashfs zstd -1",
		`mksquashfs $DATA $ARCHIVE -comp zstd -Xcompression-level 1 -b 1M -processors 2` +
			` -keep-as-directory -quiet -no-progress`,
		`unsquashfs -q -n -f -p 2 -d $OUT $ARCHIVE`, `unsquashfs -cat $ARCHIVE $ONE`,
	}
)

// A contest is some tools on one data set. Ratios are against the first.
type contest struct {
	title, data, one string
	tools            []tool
	once             []tool // those of the tools that are slow and only there for scale: they get one turn
	goals            []goal
	onDisk, cold     bool
	delayed          bool // the tree is on the delayed file system
	repeat           int  // multiplies the rounds, for data that takes little time
	inSummary        bool // level 2 against the first tool is a row of the manual's summary
	headline         bool // it also gives the README its figures and its chart
}

var (
	level1, level2, level3 = huffarLevel(1), huffarLevel(2), huffarLevel(3)

	tarLZ4       = tarPipe("lz4", "lz4 -d")
	zstdTar      = zstdAlone("linux.tar")
	zstdWeights  = zstdAlone("weights.bin")
	copyGigabyte = plainCopy("part.tar")
	zstdFilter   = tarFilter("zstd -1 -T2", "zstd -1 -T2")
	ourFilter    = tarFilter("huffar pipe", "$HUFFAR pipe -j2")

	general     = []tool{tarZstd1, level2, level3, tarZstd3}
	generalGoal = []goal{{ours: level2, peer: tarZstd1, size: 1.01, create: 1.5, extract: 1.7}}
	weights     = []tool{zstdWeights, level2, plainCopy("weights.bin")}
	weightGoals = []goal{{ours: level2, peer: zstdWeights, create: 2}}
)

var (
	linuxTree = contest{
		title: "Linux source tree", data: "linux", one: "linux/kernel/fork.c", inSummary: true, headline: true,
		tools: []tool{tarZstd1, level1, level2, level3, tarZstd3, tarLZ4, squashfs},
		once:  []tool{tarLZ4, squashfs},
		goals: []goal{
			{ours: level2, peer: tarZstd1, size: 0.964, create: 2.6, extract: 2.2, createMB: 60},
			{ours: level2, peer: squashfs, extract: 1.7},
			{ours: level1, peer: tarZstd1, create: 3},
			{ours: level3, peer: tarZstd3, size: 1, create: 1, extract: 2},
		},
	}

	goTree     = contest{title: "Go distribution", data: "go", tools: general, goals: generalGoal}
	libraries  = contest{title: "Shared libraries", data: "libs", tools: general, goals: generalGoal, inSummary: true}
	dataTables = contest{title: "CSV and JSON tables", data: "tables", tools: general, repeat: 3, inSummary: true}
	packed     = contest{title: "Compressed data", data: "packed", tools: []tool{tarZstd1, level2}}
	linuxTar   = contest{
		title: "Linux tar, as one file", data: "linux-tar", inSummary: true,
		tools: []tool{zstdTar, level2},
		goals: []goal{{ours: level2, peer: zstdTar, size: 1.01, create: 1.2, extract: 1.7}},
	}

	bf16 = contest{
		title: "bf16 weights", data: "bf16", inSummary: true,
		tools: weights, goals: weightGoals, repeat: 3,
	}
	f32       = contest{title: "f32 weights", data: "f32", tools: weights, goals: weightGoals, repeat: 3}
	bf16Large = contest{title: "bf16 weights, 16 times over", data: "bf16-large", tools: weights, goals: weightGoals}

	warmDisk = contest{title: "Linux tree, warm cache", data: "linux", onDisk: true, tools: []tool{tarZstd1, level2}}
	coldDisk = contest{
		title: "Linux tree, cold cache", data: "linux", onDisk: true, cold: true, inSummary: true,
		tools: []tool{tarZstd1, level2},
		goals: []goal{{ours: level2, peer: tarZstd1, create: 2.3}},
	}

	slowTree = contest{
		title: "node_modules on storage that waits", data: "node_modules", delayed: true, inSummary: true,
		tools: []tool{tarZstd1, level2, unordered},
		once:  []tool{tarZstd1},
		goals: []goal{{ours: level2, peer: tarZstd1, create: 15, extract: 10, createMB: 150, extractMB: 150}},
	}
	slowFile = contest{
		title: "One file on storage that waits", data: "gigabyte", delayed: true, inSummary: true,
		tools: []tool{copyGigabyte, level2},
		goals: []goal{{ours: level2, peer: copyGigabyte, create: 1, extract: 1}},
	}

	asFilter = contest{
		title: "Linux source tree", data: "linux",
		tools: []tool{zstdFilter, ourFilter},
		goals: []goal{{ours: ourFilter, peer: zstdFilter, create: 1, extract: 1}},
	}
)
