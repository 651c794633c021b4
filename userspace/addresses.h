/* SPDX-License-Identifier: GPL-2.0 */
#ifndef VSR_ADDRESSES_H
#define VSR_ADDRESSES_H

#include "record.h"

void addresses_list(struct records *own);
bool addresses_in(const struct records *own, const struct prefix *prefix);
bool addresses_source_for(const struct prefix *remote, struct prefix *local);

#endif /* VSR_ADDRESSES_H */
