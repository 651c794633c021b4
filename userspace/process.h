/* SPDX-License-Identifier: GPL-2.0 */
#ifndef VSR_PROCESS_H
#define VSR_PROCESS_H

#include "record.h"

int process_keep_owned(__u64 pid, struct records *conns);

#endif /* VSR_PROCESS_H */
