/* SPDX-License-Identifier: GPL-2.0 */
/* Tells the kernel's own functions from a module's. */
#ifndef _VSR_SYMBOL_H
#define _VSR_SYMBOL_H

#include <linux/kallsyms.h>
#include <linux/string.h>

/* Only these may be wrapped: another module's could go away beneath the wrapper. */
static inline bool vsr_is_built_in(const void *function)
{
	char name[KSYM_SYMBOL_LEN];

	/* A module's is printed with the module's name, in brackets. */
	sprint_symbol(name, (unsigned long)function);
	return !strchr(name, '[');
}

#endif
