# SPDX-License-Identifier: GPL-2.0
#
# libFuzzer targets for kmod/proto.
#
#   make check            a fixed number of runs from a fixed seed, as TAP
#   make run SECONDS=N    each target for N seconds, keeping its corpus
#
# An input that fails is left in build/fuzz. Pass it to its target to repeat it.

TOP := ../..
OUT := $(TOP)/build/fuzz
FLAGS = $(SANITIZE) -fsanitize=fuzzer-no-link
TARGETS := options claims edges
SECONDS := 60
OPTIONS := -max_len=256 -timeout=60 -artifact_prefix=$(OUT)/

RUNS_options := 50000
RUNS_claims := 5000
RUNS_edges := 1000

all: $(TARGETS:%=$(OUT)/%) $(OUT)/seeds

vpath %.c ../unit
include ../unit/proto.mk

$(TARGETS:%=$(OUT)/%): %: %.o $(patsubst %,$(OUT)/%.o,input host reference model) $(PROTO)
	$(CLANG) $(SANITIZE) -fsanitize=fuzzer -o $@ $^

$(OUT)/seeds: seeds.sh
	$(RM) -r $@
	./seeds.sh $@

# The first directory gets what a run finds, so the seeds stay as they are.
define check_target
rm -rf $(OUT)/scratch; mkdir $(OUT)/scratch; n=$$((n + 1)); \
$(OUT)/$1 $(OPTIONS) -seed=1 -runs=$(RUNS_$1) -reload=0 $(OUT)/scratch $(OUT)/seeds/$1 \
	> $(OUT)/$1.log 2>&1 || { tail -n 40 $(OUT)/$1.log | sed 's/^/# /'; printf 'not '; status=1; }; \
echo "ok $$n fuzz: $1";
endef

check: all
	@echo 'TAP version 13'; echo 1..$(words $(TARGETS)); n=0; status=0; \
	$(foreach target,$(TARGETS),$(call check_target,$(target))) exit $$status

run: all
	for target in $(TARGETS); do \
		mkdir -p $(OUT)/corpus/$$target && \
		$(OUT)/$$target $(OPTIONS) -max_total_time=$(SECONDS) -print_final_stats=1 \
			$(OUT)/corpus/$$target $(OUT)/seeds/$$target || exit; \
	done

clean:
	$(RM) -r $(OUT)

.PHONY: all check run clean
