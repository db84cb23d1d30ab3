module github.com/huffar/huffar/bench/peers

go 1.26.0

require (
	github.com/hanwen/go-fuse/v2 v2.12.1
	github.com/klauspost/compress v1.21.0
	golang.org/x/sync v0.25.0
)

ignore ./data
