/* SPDX-License-Identifier: GPL-2.0 */
#ifndef VSR_REPLACE_H
#define VSR_REPLACE_H

#include <stdbool.h>
#include <stdio.h>

int replace_file(const char *path, bool back_up, void (*fill)(FILE *file, void *data), void *data);

#endif /* VSR_REPLACE_H */
