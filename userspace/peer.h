/* SPDX-License-Identifier: GPL-2.0 */
#ifndef VSR_PEER_H
#define VSR_PEER_H

#include "command.h"

extern const struct object peer_object;

bool peers_forgotten(void);

#endif /* VSR_PEER_H */
