// SPDX-License-Identifier: GPL-2.0
/* Plays both ends of connections through a gateway, segment by segment, on two TUN devices. */
#include "../common/args.h"

#include <arpa/inet.h>
#include <fcntl.h>
#include <net/if.h>
#include <sys/ioctl.h>
#include <linux/if_tun.h>

#define MAX_PACKET	2048
#define MAX_PAYLOAD	1460
#define MAX_REPEATS	1000000
#define HOST_PORT	80
#define FIRST_PORT	1024
#define PORTS		(65536 - FIRST_PORT)
#define TCP_LEN		20
#define KIND_VSR	253

enum side { HOST, PEER };

static const char * const side_names[] = { "host", "peer" };
static const char flag_letters[] = "FSRPAUECN";
static u8 addresses[2][16];
static int tuns[2];
static bool ipv4;

static struct segment {
	u64 seq, ack, len, conn, window, mss, scale, tsval, tsecr, hello, conns, times, step;
	bool sack, tag, proof, ect, spoofed, answered;
} seg;

static const struct arg segment_args[] = {
	{ .help = "Usage: puppet HOST_DEVICE HOST_ADDRESS PEER_DEVICE PEER_ADDRESS\n\n"
		  "Speaks only through those two TUN devices, outside PID 1's network namespace.\n"
		  "Each line of input sends a segment, and gets one line of key=value in reply.\n\n"
		  "  host|peer FLAGS SEQ ACK [OPTION]...\n\n"
		  "FLAGS are of FSRPAUEC, and N for AE. Numbers are taken modulo 2^32." },
	{ "--len", "N", "bytes of data", .number = &seg.len, .limit = MAX_PAYLOAD },
	{ "--conn", "N", "chooses the peer's port and address (0)", .number = &seg.conn,
	  .limit = MAX_REPEATS },
	{ "--window", "N", "(65535)", .number = &seg.window, .limit = 65535 },
	{ "--mss", "N", "add that option", .number = &seg.mss, .limit = 65535 },
	{ "--scale", "N", "add a window scale", .number = &seg.scale, .limit = 14 },
	{ "--sack", NULL, "offer SACK", .flag = &seg.sack },
	{ "--tsval", "N", "add a timestamp", .number = &seg.tsval },
	{ "--tsecr", "N", "and its echo", .number = &seg.tsecr },
	{ "--hello", "N", "add VSR's hello, with that version byte", .number = &seg.hello,
	  .limit = 255 },
	{ "--tag", NULL, "add a tag, made of SEQ", .flag = &seg.tag },
	{ "--proof", NULL, "or the proof of no bytes", .flag = &seg.proof },
	{ "--ect", NULL, "set ECT(0)", .flag = &seg.ect },
	{ "--spoofed", NULL, "send it by the other end's link", .flag = &seg.spoofed },
	{ "--conns", "N", "repeat it on so many connections (1)", .number = &seg.conns,
	  .limit = MAX_REPEATS },
	{ "--times", "N", "and so often on each (1)", .number = &seg.times, .limit = MAX_REPEATS },
	{ "--step", "N", "adding this to SEQ", .number = &seg.step },
	{ "--answered", NULL, "the other end answers each SYN, with the same options but VSR",
	  .flag = &seg.answered },
	{ .help = "\nThe reply has to_host and to_peer: how many segments came out for each end\n"
		  "since the last. Of the latest for the host, it has host_flags, host_seq,\n"
		  "host_ack, host_len, host_window, host_tsecr, host_form (VSR's length) and\n"
		  "host_hello; likewise for the peer.\n"
		  "ect_acks counts those with ECT and no data." },
	{}
};

static struct seen {
	u32 count, flags, seq, ack, len, window, tsecr, form, hello;
} seen[2];

static u32 ect_acks;

static int open_tun(const char *name)
{
	struct ifreq ifr = { .ifr_flags = IFF_TUN | IFF_NO_PI };
	int tun;

	/* TUNSETIFF would create a device that is missing. */
	if (strlen(name) >= IFNAMSIZ || !if_nametoindex(name))
		errx(EXIT_SETUP, "no device %s; make it with ip tuntap add mode tun", name);
	memcpy(ifr.ifr_name, name, strlen(name));
	tun = open("/dev/net/tun", O_RDWR | O_NONBLOCK);
	if (tun < 0 || ioctl(tun, TUNSETIFF, &ifr))
		err(EXIT_SETUP, "cannot attach to %s as a TUN device", name);
	return tun;
}

static u8 *put(u8 *out, u64 value, int bytes)
{
	while (bytes--)
		*out++ = value >> 8 * bytes;
	return out;
}

static u32 get(const u8 *in, int bytes)
{
	u32 value = 0;

	while (bytes--)
		value = value << 8 | *in++;
	return value;
}

/* An odd @len must be followed by a zero. */
static u16 checksum(const u8 *bytes, size_t len, u32 sum)
{
	for (size_t i = 0; i < len; i += 2)
		sum += get(bytes + i, 2);
	while (sum >> 16)
		sum = (sum & 0xffff) + (sum >> 16);
	return ~sum;
}

static u8 *put_vsr(u8 *out, u8 form)
{
	return put(put(put(out, KIND_VSR, 1), form, 1), 0x5653, 2);
}

/* The buffer is zeroed, and has room for more than any header's options. */
static u8 *put_options(u8 *out, const struct segment *s)
{
	if (s->mss)
		out = put(out, 0x02040000 | s->mss, 4);
	if (s->scale)
		out = put(out, 0x030300 | s->scale, 3);
	if (s->sack)
		out = put(out, 0x0402, 2);
	if (s->tsval)
		out = put(put(put(out, 0x080a, 2), s->tsval, 4), s->tsecr, 4);
	if (s->hello)
		out = put(put_vsr(out, 5), s->hello, 1);
	if (s->tag)
		out = put(put_vsr(out, 14), s->seq, 4) + 6;
	if (s->proof)
		out = put_vsr(out, 24) + 20;
	return out;
}

static void send_segment(enum side from, u32 flags, const struct segment *s)
{
	size_t size = ipv4 ? 4 : 16, ip_len = ipv4 ? 20 : 40, header, len;
	u8 ip[MAX_PACKET] = {}, *tcp = ip + ip_len, *ends = tcp - 2 * size, *out;
	u16 ports[] = { HOST_PORT, FIRST_PORT + s->conn % PORTS };

	memcpy(ends, addresses[from], size);
	memcpy(ends + size, addresses[!from], size);
	ends[(from == PEER ? size : 2 * size) - 1] += s->conn / PORTS;
	header = (put_options(tcp + TCP_LEN, s) - tcp + 3) / 4 * 4;
	if (header > 60)
		errx(EXIT_SETUP, "the options do not fit");
	len = header + s->len;
	out = put(put(put(put(tcp, ports[from], 2), ports[!from], 2), s->seq, 4), s->ack, 4);
	out = put(put(out, header / 4 << 12 | flags, 2), s->window, 2);
	put(out, checksum(ends, 2 * size + len, IPPROTO_TCP + len), 2);
	if (ipv4) {
		out = put(put(put(ip, 0x4500 | 2 * s->ect, 2), ip_len + len, 2), 0x4000, 4);
		out = put(out, 64 << 8 | IPPROTO_TCP, 2);
		put(out, checksum(ip, ip_len, 0), 2);
	} else {
		put(put(put(ip, 0x60000000 | s->ect << 21, 4), len, 2), IPPROTO_TCP << 8 | 64, 2);
	}
	if (write(tuns[from ^ s->spoofed], ip, ip_len + len) < 0)
		err(EXIT_SETUP, "cannot send");
}

static void note(struct seen *last, const u8 *ip, size_t len)
{
	const u8 *tcp = ip + (ipv4 ? 20 : 40), *option = tcp + TCP_LEN, *end;

	if (option > ip + len || ip[0] >> 4 != (ipv4 ? 4 : 6) || ip[ipv4 ? 9 : 6] != IPPROTO_TCP)
		return;
	end = tcp + (tcp[12] >> 4) * 4;
	*last = (struct seen){
		.count = last->count + 1,
		.flags = get(tcp + 12, 2) & 0x1ff,
		.seq = get(tcp + 4, 4),
		.ack = get(tcp + 8, 4),
		.len = ip + len - end,
		.window = get(tcp + 14, 2),
	};
	ect_acks += !last->len && ip[1] & (ipv4 ? 0x03 : 0x30);
	for (; option < end && *option; option += *option == 1 ? 1 : max(option[1], 2)) {
		if (*option == 8)
			last->tsecr = get(option + 6, 4);
		if (*option == KIND_VSR)
			last->form = option[1];
		if (*option == KIND_VSR && option[1] == 5)
			last->hello = option[4];
	}
}

/* The kernel forwards a packet before write() returns, so nothing needs to be waited for. */
static void collect(void)
{
	u8 packet[MAX_PACKET];
	ssize_t len;

	for (int side = HOST; side <= PEER; side++)
		while ((len = read(tuns[side], packet, sizeof(packet))) > 0)
			note(&seen[side], packet, len);
}

static void reply(void)
{
	for (int side = HOST; side <= PEER; side++) {
		const struct seen *last = &seen[side];
		const char *name = side_names[side];

		printf("to_%s=%u %s_flags=%u %s_seq=%u %s_ack=%u %s_len=%u ", name, last->count,
		       name, last->flags, name, last->seq, name, last->ack, name, last->len);
		printf("%s_window=%u %s_tsecr=%u %s_form=%u %s_hello=%u ", name, last->window,
		       name, last->tsecr, name, last->form, name, last->hello);
	}
	printf("ect_acks=%u\n", ect_acks);
	fflush(stdout);
	memset(seen, 0, sizeof(seen));
	ect_acks = 0;
}

static u32 read_flags(const char *word)
{
	u32 flags = 0;

	for (; *word; word++) {
		const char *letter = strchr(flag_letters, *word);

		if (!letter)
			errx(EXIT_SETUP, "unknown flag '%c'", *word);
		flags |= BIT(letter - flag_letters);
	}
	return flags;
}

static void play(char *line)
{
	const char *words[4];
	char *argv[64] = {};
	enum side from;
	u32 flags;

	for (size_t i = 1; i + 1 < ARRAY_SIZE(argv); i++)
		argv[i] = strtok(i == 1 ? line : NULL, "\n ");
	seg = (struct segment){ .window = 65535, .conns = 1, .times = 1 };
	args_parse(segment_args, argv, words, ARRAY_SIZE(words));
	from = strcmp(words[0], side_names[HOST]) ? PEER : HOST;
	if (strcmp(words[0], side_names[from]) != 0 || seg.conns * seg.times > MAX_REPEATS)
		errx(EXIT_SETUP, "unknown end, or too many segments");
	flags = read_flags(words[1]);
	seg.seq = arg_number("SEQ", words[2], 0);
	seg.ack = arg_number("ACK", words[3], 0);

	for (u64 i = 0; i < seg.conns * seg.times; i++) {
		struct segment one = seg;

		one.conn += i / seg.times;
		one.seq += i % seg.times * seg.step;
		send_segment(from, flags, &one);
		one.ack = one.seq + 1;
		one.seq = 0;
		one.hello = 0;
		if (seg.answered)
			send_segment(!from, read_flags("SA"), &one);
		/* Often enough that no TUN device's queue overflows. */
		if (i % 64 == 63)
			collect();
	}
	collect();
	reply();
}

int main(int argc __attribute__((unused)), char **argv)
{
	const char *words[4];
	char line[512];

	args_parse(segment_args, argv, words, ARRAY_SIZE(words));
	require_own_namespace();
	ipv4 = !strchr(words[1], ':');
	for (int side = HOST; side <= PEER; side++) {
		if (inet_pton(ipv4 ? AF_INET : AF_INET6, words[2 * side + 1], addresses[side]) != 1)
			errx(EXIT_SETUP, "'%s' is no address of that family", words[2 * side + 1]);
		tuns[side] = open_tun(words[2 * side]);
	}
	while (fgets(line, sizeof(line), stdin))
		play(line);
	return 0;
}
