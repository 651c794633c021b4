# SPDX-License-Identifier: GPL-2.0
ccflags-y := -I$(src)/kmod -D'pr_fmt(fmt)=KBUILD_MODNAME ": " fmt'

proto-y := audit field hash ledger option receiver sender tag undo
proto-$(CONFIG_X86_64) += simd-x86_64
datapath-y := adjust burst congestion crypto flow gro handshake hooks offers packet \
	      policy probe receive socket transmit verify
control-y := events netlink rules selector sysctl

obj-m := tcp_vsr.o
tcp_vsr-y := kmod/main.o $(proto-y:%=kmod/proto/%.o) \
	     $(datapath-y:%=kmod/datapath/%.o) $(control-y:%=kmod/control/%.o)
