// SPDX-License-Identifier: GPL-2.0
/* Keys, the PRF and the FPU: the kernel's side of proto/platform.h. */
#include <crypto/aes.h>
#include <crypto/internal/cipher.h>
#include <linux/random.h>

#include "crypto.h"

/*
 * A transform cannot be allocated in softirq, where connections begin. So
 * there is one, and each connection's f is set apart by its nonce.
 */
static struct crypto_cipher *cipher __read_mostly;

#ifdef CONFIG_X86_64
#include <asm/cpufeature.h>
#include <asm/fpu/api.h>

static bool have_simd __read_mostly;

static void detect_simd(void)
{
	have_simd = boot_cpu_has(X86_FEATURE_AVX2) && boot_cpu_has(X86_FEATURE_PCLMULQDQ) &&
		    cpu_has_xfeatures(XFEATURE_MASK_SSE | XFEATURE_MASK_YMM, NULL);
}

bool vsr_simd_begin(void)
{
	if (!have_simd || !irq_fpu_usable())
		return false;
	/* Integer vectors need neither the x87 unit nor MXCSR set up. */
	kernel_fpu_begin_mask(0);
	return true;
}

void vsr_simd_end(bool simd)
{
	if (simd)
		kernel_fpu_end();
}
#else
static void detect_simd(void)
{
}

bool vsr_simd_begin(void)
{
	return false;
}

void vsr_simd_end(bool simd)
{
}
#endif

void vsr_prf(union vsr_block *blocks, unsigned int count)
{
	BUILD_BUG_ON(sizeof(*blocks) != AES_BLOCK_SIZE);
	for (; count; count--, blocks++)
		crypto_cipher_encrypt_one(cipher, (u8 *)blocks, (u8 *)blocks);
}

void vsr_keys_generate(struct vsr_keys *keys)
{
	do {
		get_random_bytes(keys, sizeof(*keys));
	} while (vsr_is_zero(&keys->k));
}

int vsr_crypto_init(void)
{
	u8 key[AES_KEYSIZE_128];
	int err;

	detect_simd();
	cipher = crypto_alloc_cipher("aes", 0, 0);
	if (IS_ERR(cipher)) {
		pr_err("cannot get an AES cipher: %pe\n", cipher);
		return PTR_ERR(cipher);
	}
	err = get_random_bytes_wait(key, sizeof(key));
	if (!err)
		err = crypto_cipher_setkey(cipher, key, sizeof(key));
	memzero_explicit(key, sizeof(key));
	if (err)
		crypto_free_cipher(cipher);
	return err;
}

void vsr_crypto_exit(void)
{
	crypto_free_cipher(cipher);
}
