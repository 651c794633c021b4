// SPDX-License-Identifier: GPL-2.0
/* Records as aligned columns under a heading. */

#include <stdio.h>
#include <string.h>

#include "table.h"

#define SCREEN_WIDTH 80

/* No two of @columns may show the same attribute. */
void table_print(const struct records *rows, const struct field *columns,
		 const char *(*cell)(const struct record *row, int attr, char *text))
{
	int widths[ATTR_COUNT] = {}, total = -2;
	const struct field *column;
	char text[CELL_TEXT_SIZE];

	for (column = columns; column->name; column++) {
		size_t widest = strlen(column->name);

		for (size_t row = 0; row < rows->count; row++) {
			size_t width = strlen(cell(&rows->at[row], column->attr, text));

			if (width > widest)
				widest = width;
		}
		/* The last column is not padded. */
		widths[column->attr] = column[1].name ? (int)widest : 0;
		total += (int)widest + 2;
	}
	/* Line 0 is the heading. */
	for (size_t line = 0; line <= rows->count; line++)
		for (column = columns; column->name; column++)
			printf("%-*s%s", widths[column->attr],
			       line ? cell(&rows->at[line - 1], column->attr, text) : column->name,
			       !column[1].name ? "\n" : total > SCREEN_WIDTH ? " " : "  ");
}
