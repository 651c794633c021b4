/* SPDX-License-Identifier: GPL-2.0 */
#ifndef VSR_CHECKS_H
#define VSR_CHECKS_H

#include "report.h"

/* @status is NULL if the module is not loaded. */
void check_install(struct report *report, const struct record *status);
void check_saved(struct report *report, const struct record *status);
/* Clears *@sound if a liar can get past the gateway, whatever the policy. */
int check_gateway(struct report *report, const struct record *status, bool *sound);

/* What the host's check has found in the other namespaces. */
struct others {
	__u64 count[__VSR_C_COUNT];	/* the sums over those that follow it, or have gone */
	bool apart;			/* the host's policy may not hold in some */
};

int check_others(struct report *report, const struct record *status, struct others *others);
void check_policy(struct report *report, const struct record *status, bool gateway_sound,
		  bool others_apart);
/* Gives the number of rules in *@count. */
int check_rule_caps(struct report *report, size_t *count);
void check_sack(struct report *report);
void check_history(struct report *report, const __u64 *count);
int check_path(struct report *report, const struct record *args);

#endif /* VSR_CHECKS_H */
