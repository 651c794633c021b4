# SPDX-License-Identifier: GPL-2.0
#
# The tests of kmod/proto and kmod/audit, in user space.
#
#   make check [SEED=N]   under ASan and UBSan, a short pass of each fuzz target, and the simulator
#   make cross            on s390x, which is big-endian, and on arm64, under qemu-user

TOP := ../..
SEED := 1
CROSS := s390x aarch64
MAKEFLAGS += --no-print-directory

ifdef TARGET
ARCH := $(TARGET)
OUT := $(TOP)/build/unit/$(TARGET)
FLAGS := --target=$(TARGET)-linux-gnu -static
EMULATOR := qemu-$(TARGET)
else
OUT := $(TOP)/build/unit/host
FLAGS = $(SANITIZE)
endif

all: $(OUT)/unit

include proto.mk

$(OUT)/unit: $(patsubst %.c,$(OUT)/%.o,$(sort $(wildcard *.c))) $(PROTO) $(AUDIT)
	$(CLANG) $(FLAGS) -o $@ $^

run: $(OUT)/unit
	@$(EMULATOR) $< $(SEED)

check: run
	@$(MAKE) -C ../fuzz check
	@$(MAKE) -C ../sim check

cross:
	@for target in $(CROSS); do echo "# $$target"; $(MAKE) TARGET=$$target run || exit; done

clean:
	$(RM) -r $(TOP)/build/unit
	$(MAKE) -C ../fuzz clean
	$(MAKE) -C ../sim clean

.PHONY: all run check cross clean
