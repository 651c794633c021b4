# SPDX-License-Identifier: GPL-2.0
#
# Prints each number and name of uapi/tcp_vsr.h on a line, and each attribute's
# type. A compiler would take the guest longer than all the rest of the test.

/^enum / { number = 0 }

/^\tVSR_[A-Z0-9_]+(,|[ \t]+=)/ {
	name = $1
	sub(/,/, "", name)
	if ($2 == "=")
		number = $3 + 0
	type = $3 ~ /^(u[0-9]+|string|flag|nest):?$/ ? " " $3 : ""
	sub(/:/, "", type)
	print name, number++ type
}

# VSR_A_MAX grows with the list.
$1 == "#define" && $2 ~ /^VSR_[A-Z0-9_]+$/ && $2 !~ /_NAMES$|^VSR_A_MAX$/ {
	$1 = ""
	print substr($0, 2)
}

$1 == "#define" && $2 ~ /_NAMES$/ { list = $2; place = 0 }

list {
	count = split($0, parts, "\"")
	for (i = 2; i < count; i += 2)
		print list, place++, parts[i]
	if (/}/)
		list = ""
}

/^\tX\(/ {
	split($0, parts, /[(,"]/)
	print "VSR_C_" parts[2], ++counter, parts[4]
}

/^\tVSR_COUNTERS\(/ { print "first counter", number }
