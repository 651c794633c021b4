/* SPDX-License-Identifier: GPL-2.0 */
/* Reads and writes the options of a TCP header. */
#ifndef _VSR_OPTION_H
#define _VSR_OPTION_H

#include "../../uapi/tcp_vsr.h"
#include "field.h"
#include "sequence.h"

#define VSR_OPTIONS_MAX		40
#define VSR_SACKS_MAX		4
#define VSR_PROVEN_SACKS_MAX	2	/* no more fit beside a proof */
#define VSR_HELLO_PADDED_LEN	8
#define VSR_COUNTS_MAX		11
#define VSR_SCALE_MAX		14

/* Set in an offer's version byte and clear in an answer's, so that an echo is no answer. */
#define VSR_OFFER_BIT		0x80
#define VSR_OFFER		(VSR_OFFER_BIT | VSR_OPT_VERSION)
#define VSR_ANSWER		VSR_OPT_VERSION

/* The sum of some segments' hashes, and the sum of their tags. */
struct vsr_proof {
	struct vsr_elem x, y;
};

struct vsr_options {
	u8 form;		/* enum vsr_form */
	u8 version;		/* of a hello; VSR_OFFER or VSR_ANSWER if it is ours */
	u8 num_sacks;
	u8 counts_len;
	u8 other_len;
	bool has_timestamp;
	bool doubled;		/* two VSR options, or two SACK options */
	bool incompatible;	/* MD5, AO, MPTCP or Fast Open */
	bool is_signed;		/* MD5 or AO */
	u32 tsval, tsecr;
	struct vsr_elem tag;
	struct vsr_proof proof;
	struct vsr_seq_range sack[VSR_SACKS_MAX];
	u8 counts[VSR_COUNTS_MAX];	/* the AccECN option; cut to fit ours */
	u8 other[VSR_OPTIONS_MAX];	/* all other options, verbatim */
};

/* The options that a SYN or SYN-ACK negotiates. */
struct vsr_syn {
	u16 mss;		/* 0 if absent */
	u8 scale;		/* the window scale, if @scales */
	bool scales : 1;
	bool sack : 1;
};

static inline void vsr_proof_add(struct vsr_proof *sum, const struct vsr_proof *term)
{
	vsr_add(&sum->x, &term->x);
	vsr_add(&sum->y, &term->y);
}

/* Linux treats a TSecr of 0 as absent. */
static inline bool vsr_options_have_echo(const struct vsr_options *opts)
{
	return opts->has_timestamp && opts->tsecr;
}

static inline bool vsr_form_has_tag(u8 form)
{
	return form == VSR_FORM_TAG || form >= VSR_FORM_TAG_SHORT_PROOF;
}

static inline bool vsr_form_has_proof(u8 form)
{
	return form >= VSR_FORM_SHORT_PROOF;
}

static inline bool vsr_form_is_short(u8 form)
{
	return form == VSR_FORM_SHORT_PROOF || form == VSR_FORM_TAG_SHORT_PROOF;
}

/* A form that does not belong on this kind of segment is reported as none. */
void vsr_options_parse(struct vsr_options *opts, const u8 *bytes, unsigned int len, bool syn,
		       bool has_data);

void vsr_options_read_syn(const struct vsr_options *opts, struct vsr_syn *syn);
/* Does not add an MSS option if there is none. */
void vsr_options_set_mss(struct vsr_options *opts, u16 mss);

/* The offset of the first VSR option's body, if that option has this @form; otherwise 0. */
unsigned int vsr_options_find(const u8 *bytes, unsigned int len, u8 form);

/* The padded length of @opts, which may exceed VSR_OPTIONS_MAX. */
unsigned int vsr_options_len(const struct vsr_options *opts);

/* The same for a data segment with a tag, and no proof, SACK blocks or AccECN option. */
unsigned int vsr_options_len_with_tag(const struct vsr_options *opts);

/* Writes vsr_options_len() bytes. */
void vsr_options_write(const struct vsr_options *opts, u8 *bytes);

/* Where vsr_options_write() puts the tag. */
unsigned int vsr_options_tag_position(const struct vsr_options *opts);

/* Writes the VSR_HELLO_PADDED_LEN bytes to append to a SYN's options. */
void vsr_options_write_hello(u8 *bytes, u8 version);

/* Whether a short proof fits beside the options that cannot be left out. */
bool vsr_options_leave_room(const struct vsr_options *opts);

/* How many SACK blocks fit beside a short proof without data. */
unsigned int vsr_options_sack_room(const struct vsr_options *opts);

void vsr_options_remove_blocks(struct vsr_options *opts, unsigned int count);	/* from the front */

/* Subtracts @bytes from AccECN's counter of CE-marked bytes. Returns whether there is one. */
bool vsr_options_discount(struct vsr_options *opts, u32 bytes);

/* Picks the longest form of proof that fits in @room bytes of options. False if none does. */
bool vsr_options_fit_proof(struct vsr_options *opts, bool has_data, int room);

/* Whether the first SACK block reports a duplicate (RFC 2883) and so claims nothing. */
bool vsr_options_has_dsack(const struct vsr_options *opts, u32 ack);

#endif
