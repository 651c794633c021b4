/* SPDX-License-Identifier: GPL-2.0 */
#ifndef VSR_EXPLAIN_H
#define VSR_EXPLAIN_H

#include "record.h"

extern const struct field explain_keywords[];

int explain_validate(const struct record *args);
int explain_run(const struct record *args);

#endif /* VSR_EXPLAIN_H */
