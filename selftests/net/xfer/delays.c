// SPDX-License-Identifier: GPL-2.0
/* How long each response or message took. */
#include "xfer.h"

/* Later ones are not timed. */
#define MAX_SAMPLES	65536

static u64 samples[MAX_SAMPLES];
static atomic_ullong count, written[MAX_SAMPLES];

void delays_add(u64 us)
{
	u64 index = count++;

	if (index < MAX_SAMPLES)
		samples[index] = us;
}

/* The message that begins at @off is about to be written. */
void delays_written(u64 off)
{
	if (off / cfg.write_size < MAX_SAMPLES)
		written[off / cfg.write_size] = now_us();
}

/* Times the messages that the bytes [@from, @to) complete. */
void delays_read(u64 from, u64 to)
{
	for (u64 i = from / cfg.write_size; i < min(to / cfg.write_size, MAX_SAMPLES); i++)
		delays_add(now_us() - written[i]);
}

static int compare(const void *a, const void *b)
{
	u64 x = *(const u64 *)a, y = *(const u64 *)b;

	return (x > y) - (x < y);
}

static u64 percentile(u64 n, u64 percent)
{
	return n ? samples[(n * percent - 1) / 100] : 0;
}

void delays_print(void)
{
	u64 n = min(count, MAX_SAMPLES);

	qsort(samples, n, sizeof(*samples), compare);
	printf("median_us=%llu p95_us=%llu worst_us=%llu ",
	       percentile(n, 50), percentile(n, 95), percentile(n, 100));
}
