#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# Usage: seeds.sh DIRECTORY
#
# Write the first inputs of each target. Its source gives their format.

set -eu
top=$1

# seed TARGET/NAME HEX...
seed()
{
	local hex="${*:2}"

	mkdir -p "$top/${1%/*}"
	# shellcheck disable=SC2001
	printf %b "$(sed 's/ *\(..\)/\\x\1/g' <<< "$hex")" > "$top/$1"
}

elem=0102030405060708090a
stamp=080a0000000100000002
sack=050a0000100000002000

seed options/hello 01 020405b4 0402 $stamp 030307 fd05565301
seed options/tag 02 $stamp fd0e5653 $elem
seed options/proof 00 0101 $stamp fd185653 $elem $elem
seed options/short 00 $stamp $sack fd145653 $elem 010203040506
seed options/both 02 fd225653 $elem $elem $elem
seed options/both-short 02 $stamp fd1e5653 $elem $elem 010203040506
seed options/foreign 01 fe04f989 1e040000 $sack $sack

seed claims/plain 00 00000001 00 0040 00 000020 00
seed claims/blocks 01 fffffff0 05 0040 00 000008 02 000010 000020 000030 000041
seed claims/dsack 02 80000000 01 0040 07 000008 02 000012 000014 000010 000020

seed edges/in-order 00 0000 10 00 0010 10 01 0020 00
seed edges/recut 00 0000 10 00 0008 10 02 0008 10 00 0010 08 01 0018 00
seed edges/scatter 05 0002 ff 05 0500 ff 05 0a00 ff 06 0000 ff 01 0100 00 03 0000 00
seed edges/no-memory 04 0000 00 05 0002 20 06 0000 40 01 0040 00
