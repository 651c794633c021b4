#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# vm: --smp 2
# suite: long
#
# lifetime.sh, with the full counts.

ROUNDS=100 NAMESPACES=1000 exec "$(dirname "$0")/lifetime.sh"
