# SPDX-License-Identifier: GPL-2.0
#
# Read the TAP log of one job, whose exit status was "status". Print a line
# for each failure, and then the numbers of cases passed and failed. Whatever
# keeps a case from running is a failure: a skip, a crash, a missing plan.
#
# With "runner" set, the log is the kselftest runner's: the tests' own lines
# are comments in it, and a result of the runner's tells how a test exited.

function fail(why)
{
	print test why
	failed++
}

runner && /^# selftests: / {
	test = $NF ": "
}

runner && /^(not ok .* selftests: |ok .* selftests: .* # SKIP)/ {
	ending = test "the test ended with " substr($0, index($0, "# ") + 2)
}

runner && !sub(/^# /, "") {
	next
}

/^1\.\.[0-9]+/ {
	planned += substr($1, 4)
}

/^(not )?ok( |$)/ {
	ran++
	if (/^not/ || toupper($0) ~ /# *SKIP/)
		fail($0)
	else
		passed++
}

/^Bail out!/ {
	fail($0)
}

END {
	test = ""
	if (!planned)
		fail("no plan, or an empty one")
	else if (ran != planned)
		fail("planned " planned " cases, but ran " ran + 0)
	if (runner && status)
		fail("the guest failed with status " status)
	if (!failed && (ending || status))
		fail(ending ? ending : "the test ended with exit=" status)
	print passed + 0, failed + 0
}
