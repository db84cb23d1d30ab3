module github.com/huffar/huffar/bench/peers

go 1.26.0

require github.com/klauspost/compress v1.21.0 // indirect

ignore ./data
