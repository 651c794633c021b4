/* SPDX-License-Identifier: GPL-2.0 */
#ifndef VSR_TEXT_H
#define VSR_TEXT_H

char *text_read(const char *path);

#endif /* VSR_TEXT_H */
