/* SPDX-License-Identifier: GPL-2.0 */
#ifndef VSR_TABLE_H
#define VSR_TABLE_H

#include "value.h"

#define CELL_TEXT_SIZE VALUE_TEXT_SIZE

/* @cell may use its @text, of CELL_TEXT_SIZE bytes. */
void table_print(const struct records *rows, const struct field *columns,
		 const char *(*cell)(const struct record *row, int attr, char *text));

#endif /* VSR_TABLE_H */
