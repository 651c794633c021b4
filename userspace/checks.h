/* SPDX-License-Identifier: GPL-2.0 */
#ifndef VSR_CHECKS_H
#define VSR_CHECKS_H

#include "report.h"

/* @status is NULL if the module is not loaded. */
void check_install(struct report *report, const struct record *status);
void check_rules_file(struct report *report);
/* Clears *@sound if a liar can get past the gateway, whatever the policy. */
int check_gateway(struct report *report, const struct record *status, bool *sound);
int check_policy(struct report *report, const struct record *status, bool gateway_sound);
void check_sack(struct report *report);
int check_history(struct report *report);
int check_path(struct report *report, const struct record *args);

#endif /* VSR_CHECKS_H */
