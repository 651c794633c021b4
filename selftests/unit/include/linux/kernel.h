/* SPDX-License-Identifier: GPL-2.0 */
#ifndef SHIM_KERNEL_H
#define SHIM_KERNEL_H

#include <endian.h>
#include <linux/types.h>

#define cpu_to_le16 htole16
#define cpu_to_le64 htole64
#define cpu_to_be32 htobe32
#define le16_to_cpu le16toh
#define le64_to_cpu le64toh
#define be32_to_cpu be32toh

#define ARRAY_SIZE(array) (sizeof(array) / sizeof(*(array)))

#define min(a, b) ({ __auto_type a_ = (a); __auto_type b_ = (b); a_ < b_ ? a_ : b_; })
#define max(a, b) ({ __auto_type c_ = (a); __auto_type d_ = (b); c_ > d_ ? c_ : d_; })
#define min_t(type, a, b) min((type)(a), (type)(b))
#define max_t(type, a, b) max((type)(a), (type)(b))
#define clamp(x, low, high) min(max(x, low), high)
#define clamp_t(type, x, low, high) clamp((type)(x), (type)(low), (type)(high))
#define roundup(x, step) ({ __auto_type step_ = (step); ((x) + step_ - 1) / step_ * step_; })
#define round_up roundup
#define DIV_ROUND_UP(x, step) ({ __auto_type by_ = (step); ((x) + by_ - 1) / by_; })
#define DIV_ROUND_UP_ULL(x, step) DIV_ROUND_UP((u64)(x), step)

#endif
