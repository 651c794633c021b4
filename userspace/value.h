/* SPDX-License-Identifier: GPL-2.0 */
#ifndef VSR_VALUE_H
#define VSR_VALUE_H

#include <jansson.h>

#include "record.h"

#define VALUE_TEXT_SIZE PREFIX_TEXT_SIZE

bool abbreviates(const char *word, const char *name);
int match_word(const char *word, const char *what, const char *const names[], size_t count);
int value_parse(struct record *record, const struct field *field, const char *word);
bool window_is_auto(const struct record *record);
const char *value_format(const struct record *record, int attr, char text[VALUE_TEXT_SIZE]);
json_t *record_json(const struct record *record, const struct field *fields);

#endif /* VSR_VALUE_H */
