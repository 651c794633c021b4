// SPDX-License-Identifier: GPL-2.0
/* Times kmod/proto natively, with OpenSSL's AES in place of the kernel's. */
#include <err.h>
#include <math.h>
#include <openssl/evp.h>
#include <stdio.h>
#include <string.h>
#include <time.h>

#include "kmod/proto/hash.h"
#include "kmod/proto/sender.h"

#define SEGMENTS	45	/* one burst */
#define SEGMENT_MAX	1436
#define REPEATS		200
#define ROUNDS		300

struct job {
	void (*run)(struct job *job);
	unsigned int size;	/* of a segment */
	unsigned int window;	/* in segments */
	bool simd;
	double best_ns;		/* for one segment or check */
};

static EVP_CIPHER_CTX *cipher;
static bool use_simd;
static struct vsr_sender sender = { .keys = { 1, { 0x0123456789abcdef, 0x4242 } } };
static u8 payload[SEGMENTS * SEGMENT_MAX], copied[SEGMENTS * SEGMENT_MAX];
static struct vsr_elem tags[SEGMENTS];

void vsr_prf(void *blocks, unsigned int count)
{
	int len;

	if (!EVP_EncryptUpdate(cipher, blocks, &len, blocks, count * VSR_BLOCK_SIZE))
		errx(1, "AES failed");
}

bool vsr_simd_begin(void)
{
	return use_simd;
}

void vsr_simd_end(bool simd)
{
}

static void copy_burst(struct job *job)
{
	size_t i;

	for (i = 0; i < SEGMENTS; i++)
		memcpy(copied + i * job->size, payload + i * job->size, job->size);
}

static void tag_burst(struct job *job)
{
	struct vsr_range range = { 0, (s64)SEGMENTS * job->size };
	struct vsr_batch batch;
	size_t i;

	vsr_batch_init(&batch, &sender.keys, range, job->size);
	for (i = 0; i < SEGMENTS; i++) {
		struct vsr_elem hash = {};

		vsr_hash_add(&hash, i * job->size, payload + i * job->size, job->size, use_simd);
		vsr_batch_tag(&tags[i], &batch, i, &sender.keys, &hash, use_simd);
	}
}

/* An ACK of the whole window. A check does the same work whether or not it holds. */
static void check_acks(struct job *job)
{
	struct vsr_options opts = { .form = VSR_FORM_PROOF };
	struct vsr_claim claim;
	int i;

	sender.sent = (s64)job->window * job->size;
	for (i = 0; i < SEGMENTS; i++) {
		if (!vsr_sender_read_claim(&sender, &claim, vsr_sender_next_seq(&sender), &opts))
			errx(1, "the claim is invalid");
		vsr_sender_check(&sender, &claim, &opts);
	}
}

static double now_ns(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return (double)now.tv_sec * 1e9 + (double)now.tv_nsec;
}

/* Rounds take turns and the best counts, so that other load on the machine cancels. */
static void time_jobs(struct job *jobs, size_t count)
{
	struct job *job;
	int round, i;

	for (round = 0; round < ROUNDS; round++) {
		for (job = jobs; job < jobs + count; job++) {
			double start = now_ns(), each;

			use_simd = job->simd;
			for (i = 0; i < REPEATS; i++) {
				job->run(job);
				/* The results count as read. */
				__asm__ volatile("" : : "r"(copied), "r"(tags) : "memory");
			}
			each = (now_ns() - start) / REPEATS / SEGMENTS;
			job->best_ns = round ? fmin(job->best_ns, each) : each;
		}
	}
}

static void report(const char *what, const struct job *a, const struct job *b, double target)
{
	double ratio = a->best_ns / b->best_ns;

	printf("%-62s %6.3f  ", what, ratio);
	if (target > 0)
		printf("<= %-5g %-6s", target, ratio <= target ? "met" : "MISSED");
	else
		printf("%15s", "");
	printf(" (%.1f ns / %.1f ns)\n", a->best_ns, b->best_ns);
}

static bool cpu_has_simd(void)
{
#if VSR_HAVE_SIMD
	return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("pclmul");
#else
	return false;
#endif
}

int main(void)
{
	enum { COPY_536, COPY_1436, TAG_536, TAG_1436, PORTABLE_1436, CHECK_10, CHECK_10000 };
	const u8 key[16] = { 1 };
	bool simd = cpu_has_simd();
	struct job jobs[] = {
		[COPY_536]	= { copy_burst, 536 },
		[COPY_1436]	= { copy_burst, 1436 },
		[TAG_536]	= { tag_burst, 536, .simd = simd },
		[TAG_1436]	= { tag_burst, 1436, .simd = simd },
		[PORTABLE_1436]	= { tag_burst, 1436 },
		[CHECK_10]	= { check_acks, 536, 10, simd },
		[CHECK_10000]	= { check_acks, 536, 10000, simd },
	};
	size_t i;

	cipher = EVP_CIPHER_CTX_new();
	if (!cipher || !EVP_EncryptInit_ex(cipher, EVP_aes_128_ecb(), NULL, key, NULL))
		errx(1, "OpenSSL has no AES");
	vsr_sender_init(&sender, 0);
	for (i = 0; i < sizeof(payload); i++)
		payload[i] = i * i >> 3;

	time_jobs(jobs, ARRAY_SIZE(jobs));
	report("tagging 536 bytes over memcpy", &jobs[TAG_536], &jobs[COPY_536], 3);
	report("tagging 1,436 bytes over memcpy", &jobs[TAG_1436], &jobs[COPY_1436], 2);
	report("the same without SIMD", &jobs[PORTABLE_1436], &jobs[COPY_1436], 0);
	report("a check at a window of 10,000 segments over 10", &jobs[CHECK_10000],
	       &jobs[CHECK_10], 1.1);
	EVP_CIPHER_CTX_free(cipher);
	return 0;
}
