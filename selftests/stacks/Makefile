# SPDX-License-Identifier: GPL-2.0
#
# Clients on TCP stacks other than Linux's, after "scripts/setup stacks". Go is large, so
# only "scripts/bench honest" builds them, and Go's linters run here.

TOP := $(abspath ../..)
BIN := $(TOP)/build/bin

CFLAGS += -O2 -g -Wall -Wextra -pthread
# Debian's packages are the only source of Go code, and nothing is fetched.
GO := GO111MODULE=off GOPATH=/usr/share/gocode GOPROXY=off GOFLAGS= CGO_ENABLED=0 \
	GOCACHE=$(TOP)/build/go go

all: $(BIN)/gvisor-client $(BIN)/lwip-client

$(BIN)/gvisor-client: gvisor.go Makefile
	@mkdir -p $(BIN)
	diff=$$(gofmt -d $<) && test -z "$$diff" || { echo "$$diff"; false; }
	$(GO) vet $<
	$(GO) build -o $@ $<
	@touch $@

$(BIN)/lwip-client: lwip.c $(wildcard ../net/common/*.h) Makefile
	@mkdir -p $(BIN)
	$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $< $$(pkg-config --cflags --libs lwip)

.PHONY: all
