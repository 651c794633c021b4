# SPDX-License-Identifier: GPL-2.0
#
# The simulator, with the module's own audit linked in.
#
#   make check    its tests, which include a short search
#   make search   a long search

TOP := ../..
OUT := $(TOP)/build/sim
FLAGS := -O2
MAKEFLAGS += --no-print-directory

all: $(OUT)/sim

include ../unit/proto.mk

$(OUT)/sim: $(patsubst %.c,$(OUT)/%.o,$(sort $(wildcard *.c))) $(AUDIT) $(OUT)/proto/option.o
	$(CLANG) $(FLAGS) -o $@ $^

check: $(OUT)/sim
	@$< check

search: $(OUT)/sim
	@$< search 200

clean:
	$(RM) -r $(OUT)

.PHONY: all check search clean
