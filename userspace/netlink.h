/* SPDX-License-Identifier: GPL-2.0 */
#ifndef VSR_NETLINK_H
#define VSR_NETLINK_H

#include "record.h"

/* Takes each message of a reply. */
typedef void nl_handler(const struct nlmsghdr *nlh, void *data);

/* Takes each event, or NULL where some were lost. An error ends nl_listen(). */
typedef int nl_listener(const struct record *event);

int nl_query(enum vsr_cmd cmd, nl_handler *handler, void *data);
int nl_request(enum vsr_cmd cmd, const struct record *request, struct record *reply);
int nl_request_if_present(enum vsr_cmd cmd, const struct record *request, struct record *reply);
int nl_dump(enum vsr_cmd cmd, struct records *list);
int nl_check_permission(void);
int nl_too_old(void);
int nl_listen(nl_listener *listener);

#endif /* VSR_NETLINK_H */
