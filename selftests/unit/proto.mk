# SPDX-License-Identifier: GPL-2.0
#
# Builds kmod/proto and kmod/audit for user space, into $(OUT).
# The includer sets TOP, OUT and FLAGS.

CLANG ?= clang
ARCH ?= $(shell uname -m)
SANITIZE := -fsanitize=address,undefined -fno-sanitize-recover=all
COMPILE = $(CLANG) -std=gnu11 -D_GNU_SOURCE -O1 -g -fno-strict-aliasing -Wall -Werror -MMD -MP \
	-I$(TOP) -I$(TOP)/selftests/unit/include $(FLAGS)

PROTO := $(wildcard $(TOP)/kmod/proto/*.c $(TOP)/kmod/proto/*-$(ARCH).S)
PROTO := $(patsubst $(TOP)/kmod/%,$(OUT)/%.o,$(basename $(PROTO)))
AUDIT := $(patsubst $(TOP)/kmod/%.c,$(OUT)/%.o,$(wildcard $(TOP)/kmod/audit/*.c))

$(OUT)/proto/%.o: $(TOP)/kmod/proto/%.c | $(OUT)/proto
	$(COMPILE) -c -o $@ $<

$(OUT)/audit/%.o: $(TOP)/kmod/audit/%.c | $(OUT)/audit
	$(COMPILE) -c -o $@ $<

$(OUT)/proto/%.o: $(TOP)/kmod/proto/%.S | $(OUT)/proto
	$(COMPILE) -Wa,--noexecstack -c -o $@ $<

$(OUT)/%.o: %.c | $(OUT)/proto
	$(COMPILE) -c -o $@ $<

$(OUT)/proto $(OUT)/audit:
	mkdir -p $@

-include $(wildcard $(OUT)/*.d $(OUT)/*/*.d)
