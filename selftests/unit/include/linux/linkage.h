/* SPDX-License-Identifier: GPL-2.0 */
/* Assembly, in a file whose name keeps the linters of C away. */
#include "linkage.inc"
