// SPDX-License-Identifier: GPL-2.0
/* The field, the hash and the tags. */
#include <sys/mman.h>
#include <unistd.h>

#include "kmod/proto/hash.h"
#include "reference.h"
#include "test.h"

static struct vsr_elem elem_of(const char *bytes)
{
	struct vsr_elem elem;

	memcpy(&elem, bytes, sizeof(elem));
	return elem;
}

static struct vsr_elem power_of_z(int power)
{
	char bytes[VSR_ELEMENT_LEN] = {};

	bytes[power / 8] = 1 << power % 8;
	return elem_of(bytes);
}

static struct vsr_elem mul(struct vsr_elem a, struct vsr_elem b)
{
	struct vsr_elem product;

	vsr_mul(&product, &a, &b, host.simd);
	return product;
}

static struct vsr_elem add(struct vsr_elem a, struct vsr_elem b)
{
	vsr_add(&a, &b);
	return a;
}

SIMD_TEST(published_vectors)
{
	struct vsr_elem k = elem_of("\xf0\xf1\xf2\xf3\xf4\xf5\xf6\xf7\xf8\xf9");
	struct vsr_elem h = elem_of("\x09\x1d\x2c\x20\x72\x65\x63\x0d\x0c\x1a");
	struct vsr_elem product = elem_of("\xb9\xdf\x12\xa3\x08\x77\x35\xec\x06\x3d");
	static const u8 text[] = "hello, receiver";
	struct vsr_elem hash = {};

	vsr_hash_add(&hash, 7, text, sizeof(text) - 1, host.simd);
	expect(same_elem(hash, h) && same_elem(ref_hash(7, text, sizeof(text) - 1), h));
	expect(same_elem(mul(k, h), product) && same_elem(ref_mul(k, h), product));
}

/* Dense factors are the ones whose carries could spill. */
static struct vsr_elem dense_elem(void)
{
	struct vsr_elem elem = { UINT64_MAX, UINT16_MAX };

	while (!one_in(4))
		elem = ref_add(elem, power_of_z(random_below(80)));
	return elem;
}

SIMD_TEST(products_match_the_reference)
{
	for (int i = 0; i < 80 * 80; i++) {
		struct vsr_elem a = power_of_z(i / 80), b = power_of_z(i % 80);

		expect(same_elem(mul(a, b), ref_mul(a, b)));
	}
	for (int i = 0; i < 2000; i++) {
		struct vsr_elem a = i & 1 ? dense_elem() : random_elem();
		struct vsr_elem b = i & 2 ? dense_elem() : random_elem();

		expect(same_elem(mul(a, b), ref_mul(a, b)));
	}
}

SIMD_TEST(field_laws)
{
	struct vsr_elem zero = {}, one = power_of_z(0);

	for (int i = 0; i < 1000; i++) {
		struct vsr_elem a = random_elem(), b = random_elem(), c = random_elem();

		expect(same_elem(add(a, b), ref_add(a, b)));
		expect(same_elem(mul(a, b), mul(b, a)));
		expect(same_elem(mul(mul(a, b), c), mul(a, mul(b, c))));
		expect(same_elem(mul(a, add(b, c)), add(mul(a, b), mul(a, c))));
		expect(same_elem(mul(a, one), a) && same_elem(mul(a, zero), zero));
		if (i < 10)
			expect(same_elem(mul(a, ref_inverse(a)), one));
	}
}

TEST(only_zero_is_zero)
{
	struct vsr_elem elem = {};

	expect(vsr_is_zero(&elem));
	for (int i = 0; i < 80; i++) {
		elem = power_of_z(i);
		expect(!vsr_is_zero(&elem));
	}
}

static void check_hash(u64 offset, const u8 *data, unsigned int len)
{
	struct vsr_elem before = random_elem(), hash = before;

	vsr_hash_add(&hash, offset, data, len, host.simd);
	expect(same_elem(hash, ref_add(before, ref_hash(offset, data, len))));
}

/* ASan does not see into the assembly, so the data lies against pages that fault. */
SIMD_TEST(hash_of_every_length_phase_and_alignment)
{
	size_t page = sysconf(_SC_PAGESIZE), size = roundup((size_t)1 << 16, page);
	u8 *map = mmap(NULL, size + 2 * page, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
	u8 *data = map + page;

	expect(map != MAP_FAILED && !mprotect(data, size, PROT_READ | PROT_WRITE));
	random_bytes(data, size);
	for (unsigned int len = 0; len <= 2900; len++) {
		for (int phase = 0; phase < VSR_ELEMENT_LEN; phase++) {
			check_hash(phase, data, len);
			check_hash(phase, data + size - len, len);
			/* These lengths take every path through the last bytes. */
			for (int shift = 1; len <= 300 && shift < 32; shift++)
				check_hash(phase, data + shift, len);
		}
	}
	for (int i = 0; i < 50; i++) {
		unsigned int len = size - random_below(i * 1000);

		check_hash(random64() >> 1, data + size - len, len);
	}
	munmap(map, size + 2 * page);
}

/* The hash is cut and joined by the portable code, and taken whole by the code under test. */
SIMD_TEST(any_cutting_and_either_code_give_one_result)
{
	u8 data[3000];

	random_bytes(data, sizeof(data));
	for (int i = 0; i < 2000; i++) {
		u32 len = random_below(sizeof(data)), cut = random_below(len + 1);
		struct vsr_elem whole = {}, parts = {}, k = random_elem(), product;
		u64 offset = random64() >> 1;

		vsr_hash_add(&whole, offset, data, len, host.simd);
		vsr_hash_add(&parts, offset, data, cut, false);
		vsr_hash_add(&parts, offset + cut, data + cut, len - cut, false);
		vsr_mul(&product, &k, &parts, false);
		expect(same_elem(whole, parts) && same_elem(mul(k, whole), product));
	}
}

SIMD_TEST(each_segment_of_a_burst_has_its_own_tag)
{
	for (u32 len = 1; len < 7 * (VSR_BATCH_MAX + 3); len += 3) {
		struct vsr_keys keys = { random64(), random_elem() };
		s64 start = random64() >> 2, end = start + len;
		unsigned int count, calls = host.prf_calls;
		struct vsr_batch batch;

		count = vsr_batch_init(&batch, &keys, (struct vsr_range){ start, end }, 7);
		expect(count == min((len + 6) / 7, VSR_BATCH_MAX) && host.prf_calls == calls + 1);
		for (unsigned int i = 0; i < count; i++, start += 7) {
			struct vsr_claim segment = { 0, 1, { { start, min(start + 7, end) } } };
			struct vsr_elem hash = random_elem(), tag;

			vsr_batch_tag(&tag, &batch, i, &keys, &hash, host.simd);
			expect(same_elem(tag, ref_proof(&keys, &segment, hash).y));
		}
	}
}
