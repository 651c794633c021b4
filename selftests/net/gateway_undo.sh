#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# suite: gateway
#
# The forgeries and true undos of undo.sh, through a gateway.

GATEWAY=bursts
: "${CASES:=^(old|false).* gains|inflated|keeps|late|duplicate}"
# shellcheck source=selftests/net/undo.sh
. "$(dirname "$0")/undo.sh"
