/* SPDX-License-Identifier: GPL-2.0 */
/* The field product and the payload hash with PCLMULQDQ and AVX2; declared in platform.h. */
#include <linux/linkage.h>

.section .rodata
.balign 64
/* 32 bytes loaded from .Lkeep + n keep a vector's last n bytes. */
.Lkeep:
	.fill 32, 1, 0
	.fill 32, 1, 0xff
/* 16 bytes loaded from .Lrotate + 40 - n rotate an element by n bytes. */
.Lrotate:
	.rept 6
	.byte 0, 1, 2, 3, 4, 5, 6, 7, 8, 9
	.endr
.balign 16
/* z^9 + z^4 + z^2 + 1 */
.Lmodulus:
	.quad 0x215, 0

.text

.macro load_elem from, to
	vmovq		(\from), \to
	vpinsrw		$4, 8(\from), \to, \to
.endm

.macro store_elem from, to
	vmovq		\from, (\to)
	vpextrw		$4, \from, 8(\to)
.endm

/* Adds the three elements in the first 30 bytes of \high:\low into \low. */
.macro sum_three low, high, scratch
	vpalignr	$10, \low, \high, \scratch
	vpxor		\scratch, \low, \low
	vpsrldq		$4, \high, \scratch
	vpxor		\scratch, \low, \low
.endm

/* Takes \bytes, a multiple of 60, from rsi and rdx into ymm0 and ymm1. */
.macro fold_pairs bytes
	.set .Lat, 0
	.rept \bytes / 60
	vpxor		.Lat(%rsi), %ymm0, %ymm0
	vpxor		.Lat + 30(%rsi), %ymm1, %ymm1
	.set .Lat, .Lat + 60
	.endr
	add		$\bytes, %rsi
	sub		$\bytes, %rdx
.endm

/* rdi = product, rsi = a, rdx = b */
SYM_FUNC_START(vsr_mul_pclmul)
	load_elem	%rsi, %xmm0
	load_elem	%rdx, %xmm1
	vmovdqa		.Lmodulus(%rip), %xmm5

	/* The 159-bit product, in xmm3:xmm2. */
	vpclmulqdq	$0x00, %xmm1, %xmm0, %xmm2
	vpclmulqdq	$0x11, %xmm1, %xmm0, %xmm3
	vpclmulqdq	$0x01, %xmm1, %xmm0, %xmm4
	vpclmulqdq	$0x10, %xmm1, %xmm0, %xmm0
	vpxor		%xmm4, %xmm0, %xmm0
	vpslldq		$8, %xmm0, %xmm1
	vpsrldq		$8, %xmm0, %xmm0
	vpxor		%xmm1, %xmm2, %xmm2
	vpxor		%xmm0, %xmm3, %xmm3

	/* Bits 80 and up wrap round, and leave 8 bits that wrap once more. */
	vpalignr	$10, %xmm2, %xmm3, %xmm3
	vpclmulqdq	$0x00, %xmm5, %xmm3, %xmm0
	vpclmulqdq	$0x01, %xmm5, %xmm3, %xmm1
	vpslldq		$8, %xmm1, %xmm1
	vpxor		%xmm1, %xmm0, %xmm0
	vpxor		%xmm0, %xmm2, %xmm2
	vpsrldq		$10, %xmm0, %xmm0
	vpclmulqdq	$0x00, %xmm5, %xmm0, %xmm0
	vpxor		%xmm0, %xmm2, %xmm2

	store_elem	%xmm2, %rdi
	RET
SYM_FUNC_END(vsr_mul_pclmul)

/*
 * rdi = hash, rsi = data, rdx = len, rcx = phase
 *
 * Loads of 32 bytes advance by 30, so that every one has the same phase and
 * the sum's last two bytes are ignored. The 2 to 31 bytes that remain come
 * from one masked load that ends where the data does.
 */
SYM_FUNC_START(vsr_fold_avx2)
	vmovdqu		-32(%rsi,%rdx), %ymm2
	vpxor		%xmm0, %xmm0, %xmm0
	vpxor		%xmm1, %xmm1, %xmm1

	/* One pass of this loop covers most of an Ethernet-sized segment. */
	cmp		$1380 + 2, %rdx
	jb		2f
1:	fold_pairs	1380
	cmp		$60 + 2, %rdx
	jb		.Lrest
	cmp		$1380 + 2, %rdx
	jae		1b
2:
	.irp bytes, 960, 480, 240, 120, 60
	cmp		$\bytes + 2, %rdx
	jb		3f
	fold_pairs	\bytes
3:
	.endr
.Lrest:
	cmp		$30 + 2, %rdx
	jb		4f
	vpxor		(%rsi), %ymm0, %ymm0
	sub		$30, %rdx
4:
	lea		.Lkeep(%rip), %rax
	vpand		(%rax,%rdx), %ymm2, %ymm2
	vpxor		%ymm1, %ymm0, %ymm0
	vextracti128	$1, %ymm0, %xmm1
	vextracti128	$1, %ymm2, %xmm3
	sum_three	%xmm0, %xmm1, %xmm4
	sum_three	%xmm2, %xmm3, %xmm4
	vpsrldq		$14, %xmm3, %xmm3
	vpxor		%xmm3, %xmm2, %xmm2

	/* The last load's phase is rcx + rdx - 32, which is rcx + rdx - 2. */
	sub		%rcx, %rax
	vpshufb		.Lrotate - .Lkeep + 40(%rax), %xmm0, %xmm0
	sub		%rdx, %rax
	vpshufb		.Lrotate - .Lkeep + 42(%rax), %xmm2, %xmm2
	vpxor		%xmm2, %xmm0, %xmm0
	vmovq		%xmm0, %rax
	vpextrw		$4, %xmm0, %edx
	xor		%rax, (%rdi)
	xor		%dx, 8(%rdi)
	vzeroupper
	RET
SYM_FUNC_END(vsr_fold_avx2)
