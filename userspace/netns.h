/* SPDX-License-Identifier: GPL-2.0 */
#ifndef VSR_NETNS_H
#define VSR_NETNS_H

#include <jansson.h>

#include "command.h"

int netns_enter(const char *name);
int netns_watch_from_host(unsigned int *number);
bool netns_may_list(void);
int netns_list(struct records *all);
int netns_gather(const struct verb *verb, const struct record *args, json_t **gathered);
int netns_run_all(const struct verb *verb, const struct record *args);

#endif /* VSR_NETNS_H */
