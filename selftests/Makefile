# SPDX-License-Identifier: GPL-2.0
#
# The tests, on this machine's own kernel. "make test" at the top uses guests.

all:
	$(MAKE) -C net

run_tests:
	$(MAKE) -C unit check
	$(MAKE) -C net run_tests

clean:
	$(MAKE) -C unit clean
	$(MAKE) -C net clean

.PHONY: all run_tests clean
