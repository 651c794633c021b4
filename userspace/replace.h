/* SPDX-License-Identifier: GPL-2.0 */
#ifndef VSR_REPLACE_H
#define VSR_REPLACE_H

#include <stdio.h>

int replace_file(const char *path, void (*fill)(FILE *file, const void *data), const void *data);

#endif /* VSR_REPLACE_H */
