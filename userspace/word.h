/* SPDX-License-Identifier: GPL-2.0 */
#ifndef VSR_WORD_H
#define VSR_WORD_H

#include <stdbool.h>
#include <stddef.h>

bool abbreviates(const char *word, const char *name);
const char *one_dash(const char *word);
int match_word(const char *word, const char *what, const char *const names[], size_t count);

#endif /* VSR_WORD_H */
