# SPDX-License-Identifier: GPL-2.0
ccflags-y := -I$(src)/kmod -D'pr_fmt(fmt)=KBUILD_MODNAME ": " fmt'

# From the top down: each layer uses only those below it.
layers := control host gateway judge socket state packet proto platform

control-y := apply commit message netlink pernet settings
host-y := accept connect gro hooks offload policy probe receive syn_retry transmit
gateway-y := birth course custody forward guard handshake inbound notes outbound reset review room \
	sight throttle timers transit
judge-y := audit challenges diagnose dispatch ecn gso hello plan terms verdict verify
socket-y := binding cap guard jobs lookup reaper resend room snapshot
state-y := accounts cap config convicts destinations events flow impact net offers rounds rules \
	ruling selector table tag_log undos waiting
packet-y := burst deferred forge freeze icmp packet parse route sum
proto-y := challenge field hash hole ledger marks option receiver sender standing tag undo
proto-$(CONFIG_X86_64) += simd-x86_64
platform-y := cipher fpu

obj-m := tcp_vsr.o
tcp_vsr-y := kmod/main.o $(foreach layer,$(layers),$($(layer)-y:%=kmod/$(layer)/%.o))

# What kmod/compat.h goes by. The release is in the command, so another kernel is asked anew.
probes := $(shell sed -n 's/.*defined.PROBE_\([A-Z_]*\).*/\1/p' $(src)/kmod/probes.c)
probed := $(probes:%=probed/%.h)

quiet_cmd_probe = PROBE   $*
      cmd_probe = mkdir -p $(@D); { echo '/* $(KERNELRELEASE) */'; \
	! $(CC) $(c_flags) -DPROBE_$* -fsyntax-only $< 2> $(@:.h=.log) || \
	echo '\#define HAVE_$* 1'; } > $@

$(obj)/probed/%.h: $(src)/kmod/probes.c FORCE
	$(call if_changed,probe)

$(obj)/probed.h: $(addprefix $(obj)/,$(probed))
	$(Q)cat $^ > $@

$(addprefix $(obj)/,$(tcp_vsr-y)): | $(obj)/probed.h

ccflags-y += -I$(obj)
targets += $(probed)
clean-files += probed probed.h
