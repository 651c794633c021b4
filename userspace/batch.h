/* SPDX-License-Identifier: GPL-2.0 */
#ifndef VSR_BATCH_H
#define VSR_BATCH_H

int batch_execute(const char *path);

#endif /* VSR_BATCH_H */
