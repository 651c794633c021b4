#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# Segments that a blind third party could send neither end nor demote a connection.

# shellcheck source=selftests/net/lib.sh
. "$(dirname "$0")/lib.sh"

check_survived()
{
	counters server
	check 'liar.status == 0' 'liar.verified == 1' 'liar.fell_back == 0' 'liar.reset == 0' \
		'xfer.ok == 1' 'server.cheats == 0' 'server.fallbacks == 0' 'server.resets == 0'
}

# download KIB LIAR_OPTION...: at 1 Mbit/s, so that it outlasts the strays.
download()
{
	path 1mbit 1000
	liar_run "--down $1K" --check --time 60000 --window 16K "${@:2}"
	check_survived
	check "liar.received == $1 * 1024"
}

# dropped KIND COUNTER
dropped()
{
	download 40 --stray "$1"
	check 'liar.strays == 1' 'liar.strays_answered == 1' "server.$2 == 1" 'server.drops == 1'
}

# left_to_tcp KIND ANSWERS
left_to_tcp()
{
	download 40 --stray "$1"
	check 'liar.strays == 1' "liar.strays_answered == $2" 'server.drops == 0'
}

# not_recorded KIND DROPS: its bogus tag would spoil every later proof.
not_recorded()
{
	path 10mbit 1000
	liar_run '--up 100K' --upload 100K --time 60000 --stray "$1"
	check_survived
	check 'liar.strays == 1' 'liar.host_proofs > 0' 'xfer.received == 100 * 1024' \
		"server.drops == $2"
}

answers_are_limited()
{
	download 100 --stray no-option,100 --stray-gap 5
	check 'server.drop_no_option == liar.strays' 'liar.strays >= 50' \
		'liar.strays_answered > 1' 'liar.strays_answered <= 1 + liar.elapsed_ms / 100'
}

# Honest proofs are exact, and so are checked all the while.
guesses_are_throttled()
{
	download 300 --stray wrong-proof,150 --stray-gap 10
	check 'server.proofs_bad + server.drop_throttled == liar.strays' \
		'server.drop_throttled > 0' 'server.proofs_bad > 16' \
		'server.proofs_bad <= 16 * (1 + liar.elapsed_ms / 1000)'
}

throttle_hides_no_lie()
{
	path 10mbit 1000
	liar_run '--down 1M' --stray wrong-proof,40 --stray-gap 0 --drop-at 50000 --lie conceal
	counters server
	check 'server.drop_throttled > 0' 'server.cheats == 1' 'liar.reset == 1' \
		'xfer.bytes_acked <= liar.first_lie_at + 1'
}

quick add_case_46 'a wrong proof is dropped and answered' dropped wrong-proof drop_bad_proof
add_case 'so is a segment with no option' dropped no-option drop_no_option
add_case 'so is an ACK of unsent data' dropped ack-unsent drop_claim
for kind in wrong-proof no-option ack-unsent; do
	add_case "so is an exact $kind with a bad checksum" dropped $kind-csum drop_checksum
done
add_case 'a SYN gets a challenge with a proof' left_to_tcp syn 1
add_case 'an RST outside the window is ignored' left_to_tcp rst 0
add_case 'data outside the window is not recorded' not_recorded data-window 0
add_case 'nor is data with a bad checksum' not_recorded data-csum 1
add_case 'nor is data with a bad ACK' not_recorded data-ack 1
add_case 'answers are limited to one in 100 ms' answers_are_limited
add_case 'guesses are limited to 16 a second' guesses_are_throttled
add_case 'that limit hides no exact lie' throttle_hides_no_lie
run_cases
