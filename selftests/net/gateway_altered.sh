#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# suite: gateway
#
# The cases of altered.sh, through a gateway.

GATEWAY=bursts
# shellcheck source=selftests/net/altered.sh
. "$(dirname "$0")/altered.sh"
