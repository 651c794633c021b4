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

install: install-module install-tool ## install both; honours DESTDIR and PREFIX

uninstall: uninstall-module uninstall-tool ## remove what "make install" installed

include dist/install.mk

deb: ## build the packages vsr-dkms and vsr-tools in build/deb
	@scripts/setup deb
	@scripts/deb

setup: ## install the packages and fetch the kernels that demo and test need
	@scripts/setup

demo: setup ## show honest and lying receivers, in a guest
	@scripts/demo

test: setup ## run the unit tests, and the quick selftests in guests of three kernels
	@scripts/test

test-all: setup ## the same with every selftest, the gateway's too, but for the long ones
	@scripts/test --all

bench: setup ## measure what the module costs
	@scripts/bench

test-gateway: setup ## run the faults, lies, audits and limits through a gateway
	@scripts/test --gateway

test-long: ## run the selftests that are too slow for "make test-all"
	@scripts/setup long
	@scripts/test --long

test-debug: setup ## run the selftests on a kernel with KASAN, lockdep and kmemleak
	@scripts/debug-kernel
	@KERNELS=debug scripts/test --all

test-rt: ## run the selftests on Debian's PREEMPT_RT kernel
	@scripts/setup rt
	@KERNELS=rt scripts/test --all

test-arm64: ## cross-build, and run the main selftests on Debian's arm64 kernel
	@scripts/setup arm64
	@KERNELS=arm64 TESTS="$(or $(TESTS),basic lies audit offloads)" scripts/test

test-packages: ## install, boot, monitor and remove, in a throw-away system; needs root
	@scripts/setup packages
	@scripts/test-packages

lint: ## run checkpatch, sparse, W=1, the layer and netlink checks, clang-tidy, shellcheck and mypy
	@scripts/setup lint
	@scripts/lint $(LINTERS)

# Not Kbuild's own "clean", which needs the kernel's headers.
clean: ## remove what was built, but not the cached kernels
	$(MAKE) -C userspace clean
	$(MAKE) -C selftests/unit clean
	$(RM) -r build probed probed.h *.o *.ko *.mod *.mod.c .*.cmd .*.o Module.symvers modules.order
	find kmod \( -name '*.o' -o -name '.*.cmd' -o -name '.*.d' \) -delete

help: ## show this list
	@sed -n 's/^\([a-z0-9-]*\):.* ## /\1\t/p' Makefile | expand -t 15
	@echo
	@echo 'To choose: make test TESTS="unit NAME..." KERNELS=6.12 JOBS=1 V=1'
	@echo '           make lint LINTERS="checkpatch sparse layers netlink tidy shellcheck mypy"'

.PHONY: all module tool install uninstall deb
.PHONY: setup demo bench test test-all test-gateway test-long test-debug test-rt test-arm64
.PHONY: test-packages lint clean help
