# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2034
#
# For the steps of scripts/test-packages that run in a chroot. Cases build on
# each other, and each fails at its first failed command.

set -u
[[ -e /shared/vsr.git ]] || { echo "1..0 # SKIP run make test-packages"; exit 4; }
# shellcheck source=/dev/null
. /shared/ktap_helpers.sh

mapfile -t RELEASES < <(find /lib/modules -mindepth 1 -maxdepth 1 -printf '%f\n' | sort -V)
case_names=() case_commands=()

add_case()
{
	[[ $1 =~ $CASES ]] || return 0
	case_names+=("$1")
	case_commands+=("$(printf '%q ' "${@:2}")")
}

# "! COMMAND" would not end a case.
not()
{
	! "$@"
}

# COMMAND... succeeds, and has nothing to say.
silent()
{
	local output

	output=$("$@" 2>&1) || output+=" (status $?)"
	echo "$output"
	[[ ! $output ]]
}

run_cases()
{
	local i status

	ktap_print_header
	ktap_set_plan ${#case_names[@]}
	for i in "${!case_names[@]}"; do
		# Not in a condition, where bash would ignore "set -e".
		(
			set -eE -o pipefail
			trap 'echo "${BASH_SOURCE[0]##*/}:$LINENO: failed: $BASH_COMMAND"' ERR
			eval "${case_commands[i]}"
		) &> /tmp/output
		status=$?
		if ((status)); then
			tail -n 40 /tmp/output | sed 's/^/# /'
			ktap_test_fail "${case_names[i]}"
		else
			ktap_test_pass "${case_names[i]}"
		fi
	done
	ktap_finished
}

# Every name that an installation could leave behind.
traces()
{
	find /etc /usr /var/lib/dkms /var/lib/systemd -xdev -name '*vsr*'
}
