/* SPDX-License-Identifier: GPL-2.0 */
#ifndef VSR_REPORT_H
#define VSR_REPORT_H

#include "output.h"
#include "record.h"

#define LINE_SIZE	256
#define LET_PASS	"let TCP option 253 through the firewalls and proxies on the path"

enum level { OK, WARNING, PROBLEM };

struct report {
	json_t *json;
	bool failed;
	const char *where;	/* another namespace, of which only faults are told; or NULL */
};

void tell(struct report *report, const char *name, enum level level, const char *remedy,
	  const char *format, ...) ATTRIBUTE(format(printf, 5, 6));
const char *first_line(int fd, char line[LINE_SIZE]);
const char *read_line(const char *path, char line[LINE_SIZE]);
int first_line_from(int (*child)(const char *arg), const char *arg, int fd, char line[LINE_SIZE]);

#endif /* VSR_REPORT_H */
