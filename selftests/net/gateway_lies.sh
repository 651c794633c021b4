#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# suite: gateway
#
# The cases of lies.sh, through a gateway.

GATEWAY=bursts
# shellcheck source=selftests/net/lies.sh
. "$(dirname "$0")/lies.sh"
