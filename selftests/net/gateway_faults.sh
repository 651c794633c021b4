#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# suite: gateway
#
# The cases of faults.sh, through a gateway.

GATEWAY=bursts
# shellcheck source=selftests/net/faults.sh
. "$(dirname "$0")/faults.sh"
