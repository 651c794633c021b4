# SPDX-License-Identifier: GPL-2.0
#
# To run the tests on this machine's own kernel, as root, after "make" at the top:
#
#   make -C selftests/net run_tests [TEST_PROGS=a.sh] [KSFT_DIR=...]
#
# KSFT_DIR is tools/testing/selftests in the source of Linux 6.12 or later. By
# default it is the copy that scripts/setup unpacked, or else one in /usr/src.

TOP := $(abspath ../..)
BIN := $(TOP)/build/bin

VSR_CACHE ?= $(or $(XDG_CACHE_HOME),$(HOME)/.cache)/tcp_vsr
KSFT_DIR ?= $(patsubst %/kselftest/ktap_helpers.sh,%,$(firstword $(wildcard \
	$(addsuffix /tools/testing/selftests/kselftest/ktap_helpers.sh, \
		$(VSR_CACHE)/source /lib/modules/$(shell uname -r)/source /usr/src/linux*))))
VSR_MODULE ?= $(TOP)/tcp_vsr.ko
export KSFT_DIR VSR_MODULE
export PATH := $(PATH):$(TOP)/userspace:$(BIN)

# The runner looks for "settings" only inside the kernel's tree.
export kselftest_override_timeout ?= $(shell sed -n 's/^timeout=//p' settings)

TEST_PROGS := $(filter-out lib.sh,$(wildcard *.sh))
TEST_FILES := lib.sh policy.txt $(wildcard lib released)

# Each directory of C files is one program; common/ has only headers.
PROGRAMS := $(patsubst %/,$(BIN)/%,$(sort $(dir $(wildcard */*.c))))
EXTRA_CLEAN := $(PROGRAMS)
CFLAGS += -O2 -g -Wall -Wextra -pthread
LDLIBS += -Wl,--as-needed -lmnl -lm

ifeq ($(wildcard $(KSFT_DIR)/lib.mk),)
$(error No kselftest framework: run scripts/setup, or set KSFT_DIR to \
	tools/testing/selftests in a kernel's source)
endif
OUTPUT := $(CURDIR)
include $(KSFT_DIR)/lib.mk

all: programs
programs: $(PROGRAMS)
bpf: $(TOP)/build/cookies.bpf.o
bpf: $(TOP)/build/pass.bpf.o
.PHONY: programs bpf

$(TOP)/build/%.bpf.o: %.bpf.c
	@mkdir -p $(@D)
	$(Q)clang -O2 -g -Wall -target bpf -I/usr/include/$(shell $(CC) -dumpmachine) -c -o $@ $<

.SECONDEXPANSION:
$(PROGRAMS): $(BIN)/%: $$(wildcard $$*/*.[ch] common/*.h $(TOP)/uapi/*.h) Makefile
	@mkdir -p $(BIN)
	$(call msg,CC,,$@)
	$(Q)$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $(filter %.c,$^) $(LDLIBS)
