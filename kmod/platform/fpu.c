// SPDX-License-Identifier: GPL-2.0
/* Lends the vector unit to the protocol, where the CPU has what that needs. */
#include <linux/cache.h>

#include "fpu.h"

#ifdef CONFIG_X86_64
#include <asm/cpufeature.h>
#include <asm/fpu/api.h>

static bool have_simd __read_mostly;

void vsr_simd_init(void)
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
void vsr_simd_init(void)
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
