#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# "vsr save" and "vsr restore" keep one state, and nothing is enforced ahead of it.
# shellcheck disable=SC2119

# shellcheck source=selftests/net/lib.sh
. "$(dirname "$0")/lib.sh"
# shellcheck source=selftests/net/lib/control.sh
. "$HERE/lib/control.sh"

# in_etc ARG...: vsr on the host, with $ETC for /etc.
in_etc()
{
	# shellcheck disable=SC2016
	unshare --mount sh -c 'mount --bind "$0" /etc && exec vsr "$@"' "$ETC" "$@"
}

# with_file TEXT COMMAND...: $FILE has that text, and is /etc/vsr.rules to in_etc.
with_file()
{
	ETC=$(mktemp -dp "$SCRATCH")
	FILE=$ETC/vsr.rules
	printf %s "$1" > "$FILE"
	setting server net.ipv4.ip_forward=1
	"${@:2}"
}

# file_is LINE...
file_is()
{
	printf '%s\n' "$@" | cmp -s - "$FILE" || fail "the file is: $(tr '\r\n' '^|' < "$FILE")"
}

round_trip()
{
	local state

	rm "$FILE"
	fresh_module mode=monitor
	vsr set mode_max off legacy_window auto legacy_window_max 8M host_wide off
	vsr rule add sport 1 mode off
	vsr gateway add 192.0.2.0/24 2> /dev/null
	state=$(vsr status; vsr rule; vsr gateway)
	in_etc save
	file_is 'set mode monitor' 'set legacy_window auto' 'set legacy_window_max 8M' \
		'set mode_max off' 'set host_wide off' 'rule add sport 1 mode off' \
		'gateway add 192.0.2.0/24'
	vsr save - | cmp - "$FILE"
	fresh_module
	for _ in 1 2; do
		in_etc restore 2> /dev/null
		same "$(vsr status; vsr rule; vsr gateway)" "$state"
	done
}

is_the_whole()
{
	ctl -batch - <<< $'set offer off\nrule add sport 9 mode off\ngateway add 192.0.2.1'
	ctl restore "$FILE"
	same "$(ctl save -)" $'set mode monitor\nset offer off\nrule add sport 1 mode off'
	ctl restore /dev/null
	same "$(ctl save -)" $'set mode monitor\nset offer off'
}

in_one_step()
{
	local before

	setting client mode=off
	ctl restore "$FILE" 2> /dev/null
	hold 4000
	before=$(generation)
	ctl restore "$FILE" 2> /dev/null
	same "$(generation)" $((before + 1))
	conn_is 4000 enforce 8192
}

generation()
{
	local hex

	hex=$(on server nlscript "$HERE/released/uapi" <<< 'get: STATUS_GET ;' |
		awk '$3 == "GENERATION" { print $4 }')
	echo $((16#${hex:0:2}))
}

refusals()
{
	ctl rule add sport 9 mode off
	refused 1 'vsr.rules:2: bad sport.*nothing was applied' ctl restore "$FILE"
	refused 1 'vsr.rules:2: bad sport' ctl -check restore "$FILE"
	refused 1 'cannot read.*No such file' ctl restore "$FILE.none"
	refused 1 'restore cannot be part of a batch' ctl restore - <<< restore
	refused 1 'save cannot be part of a batch' ctl -batch - <<< save
	refused 1 'name a file' in_etc -n "${NS}server" save
	refused 1 '-all only shows' vsr -all restore
	ctl -check restore - <<< 'rule add sport 9 mode off'
	ctl -check restore /dev/null
	same "$(ctl save -)" 'rule add sport 9 mode off'
}

BY_HAND='# Ask the web team first.

set MODE monitor legacy_window 65536  # ticket 42
# The balancer
rule add dst 203.0.113.0/24 \
	mode off
# Too eager
rule add sport 1 window 0
rule add sport 2,3 window 64k # mail

gateway add 192.0.2.1 192.0.2.2
peer flush
# The end'

keeps_what_was_written()
{
	ctl restore "$FILE"
	same "$(ctl save "$FILE" 2>&1)" ''
	file_is "$BY_HAND"
	ctl -batch - 2> /dev/null <<< 'set offer off
		rule insert dport 7 mode off
		rule insert 3 dport 8 mode off
		rule add dport 9 mode off
		gateway add 192.0.2.3'
	same "$(ctl save "$FILE" 2>&1)" ''
	same "$(diff <(echo "$BY_HAND") "$FILE" | xargs)" "3a4 > rule add dport 7 mode off \
6a8 > rule add dport 8 mode off 9a12 > rule add dport 9 mode off \
11a15 > gateway add 192.0.2.3 13a18 > set offer off"
	[[ ! -e $FILE~ ]]
}

names_what_goes()
{
	local state

	chmod 600 "$FILE"
	ctl restore "$FILE"
	ctl -batch - <<< 'set mode enforce
		rule del sport 1
		rule del sport 2,3
		rule insert sport 2,3 window 64K
		gateway del 192.0.2.2' 2> /dev/null
	state=$(ctl save -)
	refused 0 'vsr.rules~.*:3: [^:]*: set MODE.*ticket 42.*:8: [^:]*: rule add sport 1 .*:11: ' \
		ctl save "$FILE"
	same "$(< "$FILE~") $(stat -c %a "$FILE~")" "$BY_HAND 600"
	file_is '# Ask the web team first.' '' 'set mode enforce' 'set legacy_window 64K' \
		'rule add sport 2,3 window 64k # mail' '# The balancer' \
		$'rule add dst 203.0.113.0/24 \\\n\tmode off' '# Too eager' '' \
		'gateway add 192.0.2.1' 'peer flush' '# The end'
	ctl restore "$FILE" 2> /dev/null
	same "$(ctl save -)" "$state"
}

# saves_as 'COMMAND' REGEX LINE...: with one rule in force, it says that and writes those.
saves_as()
{
	ctl rule add sport 1 mode off
	# shellcheck disable=SC2086
	refused 0 "$2" ctl $1 "$FILE"
	file_is "${@:3}"
	ctl rule flush
	ctl restore "$FILE"
	same "$(ctl rule)" 'sport 1 mode off'
}

not_text()
{
	printf '#\0 \0' > "$FILE"
	refused 1 'NUL byte.*is unchanged' ctl save "$FILE"
	printf '#\0 \0' | cmp - "$FILE"
}

examples_change_nothing()
{
	local examples=$HERE/../../dist/examples status

	status=$(ctl -j status)
	ctl restore "$examples/vsr.rules"
	on server sysctl -qp "$examples/sysctl.conf"
	same "$(ctl -j status)$(ctl save -)" "$status"
	sed -E 's/^#([a-z])/\1/' "$examples/vsr.rules" | ctl restore - 2> /dev/null
	same "$(ctl save - | wc -l)" 6
}

last_words()
{
	dmesg -t | grep '^tcp_vsr: [ln]' | tail -n 1
}

bare_insmod()
{
	fresh_module mode=monitor
	same "$(last_words)" 'tcp_vsr: loaded in mode monitor'
	fresh_module
	same "$(last_words)" 'tcp_vsr: loaded in mode enforce'
	conceals
	check 'liar.reset == 1'
}

# Nothing but a restore that succeeds on the host ends the wait.
waits()
{
	fresh_module wait_for_restore=1
	same "$(last_words)" 'tcp_vsr: loaded in mode monitor, and waiting for "vsr restore"'
	same "$(sysctl -n net.vsr.mode net.vsr.mode_max | xargs)" 'enforce require'
	refused 0 'nothing is enforced until' vsr set mode enforce mode_max require
	ctl restore - <<< "rule add dport 4001 mode require"
	refused 1 'vsr.rules:2: bad sport.*no mode is stricter than monitor' in_etc restore
	refused 2 'is unchanged: saving before' in_etc save
	refused 2 'as before' fill_disk vsr restore - <<< status
	matches "$(vsr status)" 'waiting +nothing is enforced'
	matches "$(ctl rule get dport 4001)" 'mode +monitor'
	setting client mode=off
	hold 4000
	PORT=5002 hold 4002
	conn_is 4000 monitor 0
	PORT=5003 transfer --down 1K --source "$CLIENT" --sport 4001
	PORT=5004 conceals
	check 'liar.reset == 0' 'server.cheats == 1'

	sed -i 2d "$FILE"
	in_etc restore
	same "$(last_words)" 'tcp_vsr: now in mode enforce'
	conn_is 4000 off 0
	conn_is 4002 enforce 1048576
	PORT=5004 conceals
	check 'liar.reset == 1'
}

# With no file, the service must not take away the rules that a script has just added.
nothing_saved()
{
	fresh_module wait_for_restore=1
	vsr rule add sport 1 mode off
	rm "$FILE"
	ln -s nowhere "$FILE"
	refused 1 'cannot read' in_etc restore
	matches "$(vsr -j status)" '"waiting":true'
	rm "$FILE"
	refused 0 'there is no /etc/vsr.rules' in_etc restore
	matches "$(vsr -j status)$(vsr rule)" '"waiting":false.*sport 1 mode off'
}

only_the_host_ends_it()
{
	fresh_module wait_for_restore=1
	awk -f "$HERE/released/uapi.awk" "$HERE/../../uapi/tcp_vsr.h" > "$SCRATCH/uapi"
	matches "$(on server nlscript "$SCRATCH/uapi" <<< 'end: COMMIT WAITING=u8:0 ;')" EINVAL
	matches "$(vsr -j status)" '"waiting":true'
}

RULE='rule add sport 1 mode off'
need unshare nlscript
quick add_case 'what is saved comes back after a reload, as often as one likes' with_file '' round_trip
add_case 'the file is all rules and prefixes, and sets only what it names' \
	with_file $'set mode monitor\n'"$RULE" is_the_whole
add_case 'restoring is one change, and an open connection keeps its rule' \
	with_file $'set mode require\nrule add dport 4000 mode enforce window 8K' in_one_step
add_case 'bad files and bad uses are refused, and change nothing' \
	with_file $'rule flush\nrule add sport 0 mode off' refusals
add_case 'saving keeps comments, spellings and places' with_file "$BY_HAND" keeps_what_was_written
add_case 'it names the lines that it takes out, and keeps a backup' \
	with_file "$BY_HAND" names_what_goes
add_case 'so it does for a bad line' with_file $'rul ad x\n' \
	saves_as save ':1: took out a bad line: rul ad x' "$RULE"
add_case 'and for many lines' with_file "$(printf 'rule add dport %d mode off\n' {1..13})" \
	saves_as save ':10: .*and 3 more lines' "$RULE"
add_case 'a flush cannot stay behind the rules' with_file "$RULE"$'\nrule flush\n' \
	saves_as save ':2: .*rule flush' "$RULE"
add_case 'a rule is not written twice' with_file "$RULE"$'\n'"$RULE" saves_as save :2: "$RULE"
add_case 'a BOM and CRLF stay' with_file $'\xef\xbb\xbf# mine\r\n' \
	saves_as save '^$' $'\xef\xbb\xbf# mine\r' "$RULE"$'\r'
add_case 'a final backslash joins nothing new' with_file $'peer flush \\' \
	saves_as save '^$' $'peer flush \\' '' "$RULE"
add_case 'nor does one before the last newline' with_file $'peer flush \\\n' \
	saves_as save '^$' $'peer flush \\' '' "$RULE"
add_case '"rule save" keeps comments and settings too' with_file $'# 42\nset mode_max monitor\n' \
	saves_as 'rule save' '^$' '# 42' 'set mode_max monitor' 'rule flush' "$RULE"
add_case 'a file that is not text is left alone' with_file '' not_text
add_case 'the examples change nothing until they are edited' examples_change_nothing
add_case 'a bare insmod enforces at once, and logs its mode' bare_insmod
quick add_case 'wait_for_restore enforces nothing until a good file is in force' \
	with_file $'rule add dport 4000 mode off\nrule add sport 0 mode off\n' waits
add_case 'with no file, restore only ends the wait' with_file '' nothing_saved
add_case 'a container cannot end it' only_the_host_ends_it
run_cases
