# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# Packages of any Debian suite and architecture, unpacked and never installed.
# They come from the machine's own mirror, through an apt state in the cache.

KEYRING=/usr/share/keyrings/debian-archive-keyring.gpg

# The address of the machine's archive that bears LABEL.
mirror_of()
{
	# shellcheck disable=SC2016
	apt-get indextargets --format '$(REPO_URI)' "Label: $1" | sed -n 1p
}

# Lines for a sources.list with SUITE...
sources_for()
{
	local suite label uri

	for suite; do
		[[ $suite == *-security ]] && label=Debian-Security || label=Debian
		uri=$(mirror_of "$label")
		[[ $uri ]] || die "apt knows no archive labelled $label, which $suite is in"
		echo "deb [signed-by=$KEYRING] $uri $suite main"
	done
}

# use_suites ARCH SUITE...: what the functions below see from now on.
use_suites()
{
	local IFS=+ dir

	dir=$CACHE/apt/$*
	APT_CONF=$dir/apt.conf
	# Once in each run of scripts/setup, which begins by taking that lock.
	[[ $APT_CONF -nt $CACHE/setup.lock ]] && return
	say "reading the package lists of $*"
	mkdir -p "$dir"/{lists/partial,archives/partial,none}
	sources_for "${@:2}" > "$dir/sources.list"
	touch "$dir/status"
	# Backports are as welcome as any, so the newest version wins.
	printf 'Package: *\nPin: release o=Debian*\nPin-Priority: 500\n' > "$dir/preferences"
	cat > "$APT_CONF" <<-EOF
		Dir::State "$dir";
		Dir::State::status "$dir/status";
		Dir::Cache "$dir";
		Dir::Cache::pkgcache "pkgcache.bin";
		Dir::Etc::sourcelist "$dir/sources.list";
		Dir::Etc::sourceparts "$dir/none";
		Dir::Etc::preferences "$dir/preferences";
		Dir::Etc::preferencesparts "$dir/none";
		APT::Architecture "$1";
		APT::Install-Recommends "false";
		APT::Sandbox::User "$(id -un)";
		Acquire::Languages "none";
		#clear APT::Architectures;
		#clear APT::Update;
	EOF
	apt-get -c "$APT_CONF" -qq --error-on=any update
}

# The direct dependencies of PACKAGE whose names match REGEX.
depends()
{
	apt-cache -c "$APT_CONF" depends "$1" 2> /dev/null |
		sed -n 's/^ *Depends: //p' | grep -E "$2"
}

# PACKAGE... and all that they depend on.
closure()
{
	apt-get -c "$APT_CONF" -s install "$@" | awk '$1 == "Inst" { print $2 }'
}

# Unpack PACKAGE... into the current directory, with /usr merged.
fetch()
{
	local dir deb

	say "unpacking $1 and $(($# - 1)) more into $PWD"
	for dir in bin sbin lib lib64; do
		mkdir -p "usr/$dir"
		ln -sfn "usr/$dir" "$dir"
	done
	apt-get -c "$APT_CONF" -qq download "$@"
	for deb in *.deb; do
		dpkg-deb --fsys-tarfile "$deb" |
			tar -x --no-same-owner --keep-directory-symlink --exclude=./usr/share/{doc,locale,man}
		rm "$deb"
	done
}

# relocate ROOT DIR...: makes the programs in each DIR run on ROOT's C library,
# which may be newer than the machine's.
relocate()
{
	local libraries=$1/usr/lib/x86_64-linux-gnu file

	find "${@:2}" -type f -executable ! -name '*.so*' | while read -r file; do
		patchelf --print-interpreter "$file" &> /dev/null || continue
		patchelf --force-rpath --set-rpath "$libraries" "$file"
		patchelf --set-interpreter "$libraries/ld-linux-x86-64.so.2" "$file"
	done
}
