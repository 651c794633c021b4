#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# make, make install and make uninstall work from a clone.

# shellcheck source=selftests/packages/lib.sh
. "$(dirname "$0")/lib.sh"

# The system's only kernel plays the running one.
uname_shim()
{
	mkdir -p /tmp/bin
	# shellcheck disable=SC2016
	printf '#!/bin/sh\n[ "$1" = -r ] && echo %s || /bin/uname "$@"\n' "${RELEASES[0]}" \
		> /tmp/bin/uname
	chmod +x /tmp/bin/uname
	PATH=/tmp/bin:$PATH
}

build()
{
	git clone -q file:///shared/vsr.git /root/vsr
	cd /root/vsr
	make -j"$(nproc)"
	[[ $(modinfo -F vermagic tcp_vsr.ko) == "${RELEASES[0]} "* ]]
	silent git status --short
}

staged()
{
	local stage='/tmp/a stage'

	make -C /root/vsr install DESTDIR="$stage" PREFIX=/opt/x
	silent traces
	cd "$stage"
	opt/x/sbin/vsr -V
	[[ $(find . ! -type d ! -path './opt/x/*') == "./lib/modules/${RELEASES[0]}/updates/tcp_vsr.ko" ]]
	grep '^ExecStart=/opt/x/sbin/vsr ' opt/x/lib/systemd/system/sysinit.target.wants/vsr-rules.service
	silent sed -n '\|/usr/sbin/vsr|p' opt/x/lib/systemd/system/vsr-*
	make -C /root/vsr uninstall DESTDIR="$stage" PREFIX=/opt/x
	silent find . ! -type d -o -name '*vsr*'
}

installed()
{
	make -C /root/vsr install
	[[ $(type -P vsr) == /usr/local/sbin/vsr ]]
	modinfo -k "${RELEASES[0]}" tcp_vsr
	man -w tcp_vsr
}

uname_shim
add_case 'make builds for the running kernel, and git ignores the result' build
add_case 'install and uninstall honour DESTDIR and PREFIX' staged
add_case 'make install makes the module and the tool known' installed
run_cases
