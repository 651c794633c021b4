#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# suite: gateway
#
# The cases of black_holes.sh, through a gateway.

GATEWAY=bursts
# shellcheck source=selftests/net/black_holes.sh
. "$(dirname "$0")/black_holes.sh"
