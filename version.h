/* SPDX-License-Identifier: GPL-2.0 */
#define VSR_RELEASE "0.1.0"
