/* SPDX-License-Identifier: GPL-2.0 */
#ifndef VSR_BOOT_H
#define VSR_BOOT_H

#include "record.h"

/* Gives in @boot what the host would have of @setting. @saved is what the rules file sets. */
void boot_setting(const struct field *setting, const struct record *saved, struct record *boot);

#endif /* VSR_BOOT_H */
