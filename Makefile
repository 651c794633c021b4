# SPDX-License-Identifier: GPL-2.0
#
# The module's own rules are in Kbuild.

KDIR ?= /lib/modules/$(shell uname -r)/build

export TESTS KERNELS JOBS V LINTERS
MAKEFLAGS += --no-print-directory

all: module tool ## build both for the running kernel, or the one in KDIR

module: ## build tcp_vsr.ko
	$(if $(wildcard $(KDIR)/Makefile),,$(error No kernel headers in $(KDIR): \
		install linux-headers-$(shell uname -r), or set KDIR))
	$(MAKE) -C $(KDIR) M=$(CURDIR) modules

tool: ## build userspace/vsr
	$(MAKE) -C userspace

setup: ## install the packages and fetch the kernels that the targets below need
	@scripts/setup

demo: setup ## show honest and lying receivers, in a guest
	@scripts/demo

test: setup ## run the unit tests, and the selftests in guests
	@scripts/test

test-long: setup ## run the selftests that are too slow for "make test"
	@scripts/test --long

test-debug: setup ## run the selftests on a kernel with KASAN, lockdep and kmemleak
	@scripts/debug-kernel
	@KERNELS=debug scripts/test

lint: setup ## run checkpatch, sparse, W=1, clang-tidy and shellcheck
	@scripts/lint $(LINTERS)

# Not Kbuild's own "clean", which needs the kernel's headers.
clean: ## remove what was built, but not the cached kernels
	$(MAKE) -C userspace clean
	$(MAKE) -C selftests/unit clean
	$(RM) -r build *.o *.ko *.mod *.mod.c .*.cmd .*.o Module.symvers modules.order
	find kmod \( -name '*.o' -o -name '.*.cmd' -o -name '.*.d' \) -delete

help: ## show this list
	@sed -n 's/^\([a-z-]*\):.* ## /\1\t/p' Makefile | expand -t 12
	@echo
	@echo 'To choose: make test TESTS="unit NAME..." KERNELS=6.12 JOBS=1 V=1'
	@echo '           make lint LINTERS="checkpatch sparse tidy shellcheck"'

.PHONY: all module tool setup demo test test-long test-debug lint clean help
