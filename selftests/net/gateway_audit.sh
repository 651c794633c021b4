#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# suite: gateway
#
# The cases of audit.sh, through a gateway.

GATEWAY=segments
# shellcheck source=selftests/net/audit.sh
. "$(dirname "$0")/audit.sh"
