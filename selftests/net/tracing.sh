#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# The tracepoints tell the same story as the counters.

# shellcheck source=selftests/net/lib.sh
. "$(dirname "$0")/lib.sh"
# shellcheck source=selftests/net/lib/control.sh
. "$HERE/lib/control.sh"

TRACE=/sys/kernel/tracing

# traced COMMAND...
traced()
{
	: > $TRACE/trace
	echo 1 > $TRACE/events/vsr/enable
	"$@"
	echo 0 > $TRACE/events/vsr/enable
	counters server client
}

# seen EVENT TEXT EXPRESSION: the trace has that many such events.
seen()
{
	record trace "count=$(grep -cE "vsr_$1: id=[0-9]+ $2\$" $TRACE/trace || :)"
	check 'trace.count > 0' "trace.count == $3"
}

proofs()
{
	traced transfer --down 100K
	seen proof 'bytes=[0-9]+' 'server.proofs_ok + client.proofs_ok'
}

cheat()
{
	wide_path
	traced conceals
	seen cheat bad_proof server.cheats
	seen reset bad_proof server.resets
	seen drop drop_bad_proof server.drop_bad_proof
}

fallback()
{
	wide_path
	setting server on_cheat=cap legacy_window=100000
	traced conceals
	seen fallback bad_proof server.fallbacks
	seen cap bytes=100000 1
}

challenges()
{
	setting client mode=off
	traced transfer --down 2M
	seen audit challenge_sent server.challenges_sent
	seen audit challenge_answered server.challenges_answered
}

[[ -e $TRACE/trace ]] || mount -t tracefs none $TRACE
add_case 'each good proof' proofs
quick add_case 'a cheat, its drop and its reset' cheat
add_case 'a fallback, and the cap that follows' fallback
add_case 'the tests of a legacy peer' challenges
run_cases
