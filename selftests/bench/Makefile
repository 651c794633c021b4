# SPDX-License-Identifier: GPL-2.0
#
# "make run" times the arithmetic natively. scripts/bench runs this and the rest.

TOP := ../..
OUT := $(TOP)/build/bench
FLAGS := -O2

run: $(OUT)/arithmetic
	@$<

include ../unit/proto.mk

$(OUT)/arithmetic: $(OUT)/arithmetic.o $(filter-out %/ledger.o %/receiver.o,$(PROTO))
	$(CLANG) -o $@ $^ -lcrypto -lm

.PHONY: run
