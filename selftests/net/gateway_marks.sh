#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# suite: gateway
#
# The cases of marks.sh, through a gateway.

GATEWAY=bursts
# shellcheck source=selftests/net/marks.sh
. "$(dirname "$0")/marks.sh"
