// SPDX-License-Identifier: GPL-2.0
/* Lists of ports, by number, range or the name of a service. */

#include <ctype.h>
#include <netdb.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "output.h"
#include "ports.h"

#define ITEM_SIZE 64

/* Returns 0 for an unknown service. Caches the last name, which a long file may repeat. */
static unsigned int service_port(const char *name)
{
	static char last_name[ITEM_SIZE];
	static unsigned int last_port;
	const struct servent *service;

	if (strcmp(name, last_name) != 0) {
		service = getservbyname(name, "tcp");
		last_port = service ? ntohs(service->s_port) : 0;
		snprintf(last_name, sizeof(last_name), "%s", name);
	}
	return last_port;
}

/* Returns 0 for no port. */
static unsigned int scan_port(const char *text)
{
	unsigned long port;
	char *end;

	if (!isdigit((unsigned char)*text))
		return service_port(text);
	port = strtoul(text, &end, strncmp(text, "0x", 2) ? 10 : 16);
	return *end || port > UINT16_MAX ? 0 : port;
}

/* A service's name may have a dash itself. */
static bool scan_range(const char *item, size_t len, struct vsr_port_range *range)
{
	char text[ITEM_SIZE] = "", *dash;

	if (len >= sizeof(text))
		return false;
	for (size_t i = 0; i < len; i++)
		text[i] = (char)tolower((unsigned char)item[i]);
	range->first = scan_port(text);
	range->last = range->first;
	dash = strpbrk(text, "-:");
	if (!range->first && dash) {
		*dash = '\0';
		range->first = scan_port(text);
		range->last = scan_port(dash + 1);
	}
	return range->first && range->last;
}

/* Merges @new with overlapping and adjacent ranges. Returns false if there is no room. */
static bool add_range(struct ports *ports, struct vsr_port_range new)
{
	struct ports apart = {};
	size_t place = 0;

	for (size_t i = 0; i < ports->count; i++) {
		struct vsr_port_range old = ports->range[i];

		if (old.last + 1 < new.first || new.last + 1 < old.first) {
			apart.range[apart.count++] = old;
			place += old.last < new.first;
		} else {
			new.first = old.first < new.first ? old.first : new.first;
			new.last = old.last > new.last ? old.last : new.last;
		}
	}
	if (apart.count == VSR_PORT_RANGES_MAX)
		return false;
	memmove(&apart.range[place + 1], &apart.range[place], (apart.count - place) * sizeof(new));
	apart.range[place] = new;
	apart.count++;
	*ports = apart;
	return true;
}

int ports_parse(const char *word, const char *what, struct ports *ports)
{
	*ports = (struct ports){};
	for (const char *item = word, *end;; item = end + 1) {
		struct vsr_port_range range;

		end = strchrnul(item, ',');
		if (!scan_range(item, end - item, &range))
			return fail(EXIT_SYNTAX, "bad %s \"%s\": expected %s, %s", what, word,
				    "a port from 1 to 65535, a name in /etc/services",
				    "or a list without spaces such as 80,8000-8100");
		if (range.first > range.last)
			return fail(EXIT_SYNTAX, "bad %s \"%s\": a range must ascend", what, word);
		if (!add_range(ports, range))
			return fail(EXIT_SYNTAX, "bad %s \"%s\": at most %d ranges fit one rule",
				    what, word, VSR_PORT_RANGES_MAX);
		if (!*end)
			return 0;
	}
}

const char *ports_format(const struct ports *ports, char text[PORTS_TEXT_SIZE])
{
	char *end = text;

	*end = '\0';
	for (size_t i = 0; i < ports->count; i++) {
		const struct vsr_port_range *range = &ports->range[i];

		end += snprintf(end, sizeof(",65535"), "%s%u", i ? "," : "", range->first);
		if (range->last != range->first)
			end += snprintf(end, sizeof("-65535"), "-%u", range->last);
	}
	return text;
}

/* Returns the port if there is just one, or else 0. */
__u16 ports_only(const struct ports *ports)
{
	const struct vsr_port_range *range = ports->range;

	return ports->count == 1 && range->first == range->last ? range->first : 0;
}

static unsigned int count_shared(const struct ports *a, const struct ports *b)
{
	static const struct ports any = { 1, { { 1, UINT16_MAX } } };
	unsigned int shared = 0;

	a = a->count ? a : &any;
	b = b->count ? b : &any;
	for (const struct vsr_port_range *x = a->range; x < a->range + a->count; x++) {
		for (const struct vsr_port_range *y = b->range; y < b->range + b->count; y++) {
			unsigned int first = x->first > y->first ? x->first : y->first;
			unsigned int last = x->last < y->last ? x->last : y->last;

			shared += first <= last ? last - first + 1 : 0;
		}
	}
	return shared;
}

bool ports_cover(const struct ports *outer, const struct ports *inner)
{
	return !outer->count || count_shared(outer, inner) == count_shared(inner, inner);
}

bool ports_overlap(const struct ports *a, const struct ports *b)
{
	return !a->count || !b->count || count_shared(a, b);
}
