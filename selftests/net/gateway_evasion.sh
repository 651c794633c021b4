#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# suite: gateway
#
# The wrapped claims of evasion.sh, through a gateway. Its other cases read the server's socket.

GATEWAY=bursts
: "${CASES:=changes no verdict|dropped$|hides no|inexact}"
# shellcheck source=selftests/net/evasion.sh
. "$(dirname "$0")/evasion.sh"
