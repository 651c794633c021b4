#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# suite: long
#
# gateway_soak.sh, for a day of the guest's time.

ROUNDS=${ROUNDS-60} exec "$(dirname "$0")/gateway_soak.sh"
