/* SPDX-License-Identifier: GPL-2.0 */
#ifndef SHIM_TYPES_H
#define SHIM_TYPES_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef uint8_t u8;
typedef uint16_t u16, __le16;
typedef uint32_t u32, __be32;
typedef uint64_t u64, __le64;
typedef int32_t s32;
typedef int64_t s64;

#define __packed __attribute__((packed))
#define __private
#define ACCESS_PRIVATE(pointer, ...) ((pointer)->__VA_ARGS__)

#endif
