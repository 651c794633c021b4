/* SPDX-License-Identifier: GPL-2.0 */
#ifndef VSR_SOCKETS_H
#define VSR_SOCKETS_H

#include "record.h"

bool sockets_dump(struct records *list);

#endif /* VSR_SOCKETS_H */
