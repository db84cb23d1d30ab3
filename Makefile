VERSION  ?= 0.1.0
FUZZTIME ?= 10m
TARGETS  := linux/amd64 linux/arm64 darwin/amd64 darwin/arm64 windows/amd64
MODULES  := huff/internal/gen block/internal/gen bench/peers
LINTER   := github.com/golangci/golangci-lint/v2/cmd/golangci-lint@v2.15.0
GOLANGCI ?= go run $(LINTER)
APIDIFF  ?= go run golang.org/x/exp/cmd/apidiff@v0.0.0-20261211212107-2c960c75c82f

.PHONY: build test test-race test-race-all test-portable test-arm64 vet install-linter lint generate check-generated check-api fuzz bench-peers dist clean

build:
	CGO_ENABLED=0 go build -trimpath -o huffar ./cmd/huffar

test:
	go test ./...

# The packages that start goroutines. The longest tests, and most of the command's, repeat what others do with
# them, and take minutes under the race detector; test-race-all has them too.
LONGEST := AllKindsOfDamageAtOnce|EverySizeAndPercentHeals|GitIgnoreAgrees|RehearsalForesees|OverlapsEveryKind
LONGEST := $(LONGEST)|EachIncrementExtracts|APageTouches|AnEntryAtEveryLimit|EveryFlip|SmallDuplicatesDoNot
LONGEST := $(LONGEST)|ALongListInAnyOrder|AnyNumberOfLookalikes|VerifyHoldsLittle
test-race:
	go test -vet=off -race -short -skip '$(LONGEST)' ./archive/... ./bench ./block
	go test -vet=off -race -short -run 'TestScripts/(basics|compare)|Interrupt|Signal' ./cmd/huffar

test-race-all:
	go test -vet=off -race -short ./archive/... ./bench ./block ./cmd/...

# The Go kernels alone, and the file system layer that Windows uses.
test-portable:
	go test -short -tags purego,portable ./huff/... ./block/... ./archive/disk/...

# Needs Debian's qemu-user.
test-arm64:
	GOARCH=arm64 go test -vet=off -exec qemu-aarch64 ./huff/... ./block/...

# Each system and each architecture once: nothing is for darwin/amd64 alone. Other systems' packages are
# compiled only for their types, so they need no optimising.
vet:
	set -e; for arch in amd64 arm64; do GOOS=linux GOARCH=$$arch go vet ./...; done
	GOOS=darwin GOARCH=arm64 go vet -gcflags='all=-N -l' ./...
	GOOS=windows GOARCH=amd64 go vet -gcflags='all=-N -l' ./...
	set -e; for module in $(MODULES); do go vet -C $$module .; done

install-linter:
	go install -ldflags='-s -w' $(LINTER)

lint:
	$(GOLANGCI) run
	set -e; for module in $(MODULES); do (cd $$module && $(GOLANGCI) run .); done

generate:
	go generate ./...

check-generated:
	set -e; sums=$$(find huff block -name 'kernels_amd64.*' | xargs sha256sum); go generate ./...; echo "$$sums" | sha256sum --check --quiet

# The record holds the exported API of commit b3d9c30, and is never renewed. It was made there, on linux/amd64, with
# GOFLAGS=-trimpath apidiff -m -w FILE github.com/huffar/huffar. apidiff succeeds whatever it finds, so its output decides.
check-api:
	set -e; changes=$$($(APIDIFF) -m -incompatible docs/testdata/api-b3d9c30.zip $$(go list -m)); \
	if [ -n "$$changes" ]; then echo "$$changes"; exit 1; fi

fuzz:
	set -e; for package in $$(go list ./...); do \
		for target in $$(go test -list '^Fuzz' $$package | grep '^Fuzz'); do \
			go test -run '^$$' -fuzz "^$$target\$$" -fuzztime $(FUZZTIME) $$package; \
		done; \
	done

# With no TABLE, it measures everything and rewrites the docs. TABLE=list names the tables; TABLE=slow,cat prints
# those, and WRITE=1 also puts them into the docs.
# For a quick try there are also ROUNDS=1, TOOLS=huffar,floor (words of the rows' names) and DELAY=1ms.
bench-peers:
	@TABLE='$(TABLE)' ROUNDS='$(ROUNDS)' TOOLS='$(TOOLS)' DELAY='$(DELAY)' bench/peers/run.sh

dist:
	cmd/huffar/dist.sh $(VERSION) $(TARGETS)

clean:
	rm -rf huffar dist
