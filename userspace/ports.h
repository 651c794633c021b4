/* SPDX-License-Identifier: GPL-2.0 */
#ifndef VSR_PORTS_H
#define VSR_PORTS_H

#include <linux/types.h>
#include <stdbool.h>

#include "../uapi/tcp_vsr.h"

#define PORTS_TEXT_SIZE (VSR_PORT_RANGES_MAX * sizeof("65534-65535"))

/* In ascending order, with gaps between. None means any port. Unused bytes are 0. */
struct ports {
	__u16 count;
	struct vsr_port_range range[VSR_PORT_RANGES_MAX];
};

int ports_parse(const char *word, const char *what, struct ports *ports);
const char *ports_format(const struct ports *ports, char text[PORTS_TEXT_SIZE]);
__u16 ports_only(const struct ports *ports);
bool ports_cover(const struct ports *outer, const struct ports *inner);
bool ports_overlap(const struct ports *a, const struct ports *b);

#endif /* VSR_PORTS_H */
