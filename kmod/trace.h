/* SPDX-License-Identifier: GPL-2.0 */
/* A tracepoint for each proof, drop, cheat, fallback, reset, audit event and change of a cap. */
#undef TRACE_SYSTEM
#define TRACE_SYSTEM vsr

#if !defined(_VSR_TRACE_H) || defined(TRACE_HEADER_MULTI_READ)
#define _VSR_TRACE_H

#include <linux/tracepoint.h>

/* Each names its connection by the @id that "vsr conn" and the events show. */
DECLARE_EVENT_CLASS(vsr_outcome,
		    TP_PROTO(u64 id, const char *what),
		    TP_ARGS(id, what),
		    TP_STRUCT__entry(__field(u64, id) __array(char, what, 32)),
		    TP_fast_assign(__entry->id = id;
				   strscpy(__entry->what, what, sizeof(__entry->what));),
		    TP_printk("id=%llu %s", __entry->id, __entry->what)
);

/* With the name of the counter. */
DEFINE_EVENT(vsr_outcome, vsr_drop, TP_PROTO(u64 id, const char *what), TP_ARGS(id, what));
/* With the name of the cause. */
DEFINE_EVENT(vsr_outcome, vsr_cheat, TP_PROTO(u64 id, const char *what), TP_ARGS(id, what));
DEFINE_EVENT(vsr_outcome, vsr_fallback, TP_PROTO(u64 id, const char *what), TP_ARGS(id, what));
DEFINE_EVENT(vsr_outcome, vsr_reset, TP_PROTO(u64 id, const char *what), TP_ARGS(id, what));
/* With the name of the event. */
DEFINE_EVENT(vsr_outcome, vsr_audit, TP_PROTO(u64 id, const char *what), TP_ARGS(id, what));

DECLARE_EVENT_CLASS(vsr_amount,
		    TP_PROTO(u64 id, u64 bytes),
		    TP_ARGS(id, bytes),
		    TP_STRUCT__entry(__field(u64, id) __field(u64, bytes)),
		    TP_fast_assign(__entry->id = id; __entry->bytes = bytes;),
		    TP_printk("id=%llu bytes=%llu", __entry->id, __entry->bytes)
);

/* A good proof, with the number of bytes that it acknowledges cumulatively. */
DEFINE_EVENT(vsr_amount, vsr_proof, TP_PROTO(u64 id, u64 bytes), TP_ARGS(id, bytes));
/* The new cap, or 0 for none. */
DEFINE_EVENT(vsr_amount, vsr_cap, TP_PROTO(u64 id, u64 bytes), TP_ARGS(id, bytes));

#endif

#undef TRACE_INCLUDE_PATH
#define TRACE_INCLUDE_PATH .
#define TRACE_INCLUDE_FILE trace
#include <trace/define_trace.h>
