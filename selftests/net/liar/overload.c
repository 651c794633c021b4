// SPDX-License-Identifier: GPL-2.0
/* A modest liar's window: with losses concealed, it alone sets the host's rate. */
#include "liar.h"

/* Once for each window of data, corrects it by what was sent over what arrived. */
void overload_steer(void)
{
	static u64 high, received;
	u64 sent = conn.high - high, arrived = res.received - received, window = conn.window;

	if (!high) {
		window = max(res.max_flight, 32 * cfg.mss);
	} else if (sent >= window) {
		/* Half of the error, since a change shows only a round trip later. */
		window = (window + window * arrived / sent * cfg.overload / 100) / 2;
	} else {
		return;
	}
	conn.window = min(max(window, 4 * cfg.mss), cfg.window);
	high = conn.high;
	received = res.received;
}
