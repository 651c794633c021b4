# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# The rows about legacy liars, whether the server or a gateway catches them.

# mebibytes BYTES ESCAPED
mebibytes()
{
	(($2 == 0)) || printf '>'
	decimal $(($1 * 1000 >> 20))
}

# caught 'SET-UP' RUNS SHAPE OPTION...
caught()
{
	local runs caught

	demo_path
	eval "$1"
	hunt "${@:2}"
	runs=${RESULT[hunt.runs]} caught=${RESULT[hunt.caught]}
	cells "$(mebibytes "${RESULT[hunt.median]}" $((caught <= runs / 2)))" \
		"$(mebibytes "${RESULT[hunt.worst]}" $((caught < runs)))" \
		"$caught/$runs" "${RESULT[hunt.lied]}" "$(decimal "${RESULT[hunt.load]}")"
}

# relapses SHAPE OPTION...
relapses()
{
	demo_path
	# shellcheck disable=SC2153
	relapse "$RUNS" "$@"
	cells "$(decimal $((${RESULT[relapse.average]} * 1000 >> 10)))" "${RESULT[relapse.conns]}" \
		"$( ((${RESULT[relapse.caught]})) && echo yes || echo no)"
}
