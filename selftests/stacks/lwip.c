// SPDX-License-Identifier: GPL-2.0
/* One download with lwIP's TCP, which speaks only through an existing TUN device. */
#include "../net/common/args.h"

#include <fcntl.h>
#include <net/if.h>
#include <poll.h>
#include <sys/ioctl.h>
#include <linux/if_tun.h>

#include <lwip/ip.h>
#include <lwip/tcp.h>
#include <lwip/tcpip.h>

#define MTU		1500
/* The kernel drops what it routes to a device until a worker has noticed the carrier. */
#define CARRIER_WAIT	(100 * MSEC)
#define CLOSE_WAIT	SEC

static const char *device, *source;
static u64 limit_ms = 60000;

static const struct arg args[] = {
	{ .help = "Usage: lwip-client --tun DEVICE --source ADDRESS [--time MS] ADDRESS PORT\n" },
	{ .help = "Reads until the end of the stream, closes, and prints received=N" },
	{ .help = "elapsed_ms=N. IPv4 only. Exits with 0 if the stream ended, with 2 if it" },
	{ .help = "could not start, and otherwise with 1.\n" },
	{ "--tun", "DEVICE", "an existing TUN device", .text = &device },
	{ "--source", "ADDRESS", "our address", .text = &source },
	{ "--time", "MS", "reset and stop after this long (60000)", .number = &limit_ms },
	{}
};

static int tun;
static struct netif netif;

/* lwIP's timers run in a thread of its own, so these are under its lock. */
static struct tcp_pcb *pcb;	/* NULL once lwIP has freed it */
static u64 received, ended_at, deadline;

static void open_tun(void)
{
	struct ifreq ifr = { .ifr_flags = IFF_TUN | IFF_NO_PI };

	require_own_namespace();
	/* TUNSETIFF would create a device that is missing. */
	if (strlen(device) >= IFNAMSIZ || !if_nametoindex(device))
		errx(EXIT_SETUP, "no device %s; make it with ip tuntap add mode tun", device);
	memcpy(ifr.ifr_name, device, strlen(device));
	tun = open("/dev/net/tun", O_RDWR);
	if (tun < 0 || ioctl(tun, TUNSETIFF, &ifr))
		err(EXIT_SETUP, "cannot attach to %s as a TUN device", device);
	sleep_us(CARRIER_WAIT);
}

static err_t transmit(struct netif *unused __attribute__((unused)), struct pbuf *packet,
		      const ip4_addr_t *next_hop __attribute__((unused)))
{
	u8 bytes[MTU];
	u16 len = pbuf_copy_partial(packet, bytes, sizeof(bytes), 0);

	return write(tun, bytes, len) < 0 ? ERR_IF : ERR_OK;
}

static void receive(void)
{
	static u8 bytes[UINT16_MAX];
	ssize_t len = read(tun, bytes, sizeof(bytes));
	struct pbuf *packet;

	if (len < 0)
		err(EXIT_FAILURE, "cannot read from %s", device);
	packet = pbuf_alloc(PBUF_RAW, len, PBUF_RAM);
	if (!packet)
		errx(EXIT_FAILURE, "out of memory");
	pbuf_take(packet, bytes, len);
	ip4_input(packet, &netif);
}

static err_t init_netif(struct netif *new)
{
	new->output = transmit;
	new->mtu = MTU;
	return ERR_OK;
}

static err_t on_data(void *unused __attribute__((unused)), struct tcp_pcb *own, struct pbuf *data,
		     err_t error __attribute__((unused)))
{
	if (!data) {
		ended_at = now_us();
		deadline = ended_at + CLOSE_WAIT;
		/* Unlike tcp_close(), this has on_gone() called when our FIN is acknowledged. */
		return tcp_shutdown(own, 0, 1);
	}
	received += data->tot_len;
	tcp_recved(own, data->tot_len);
	pbuf_free(data);
	return ERR_OK;
}

static void on_gone(void *unused __attribute__((unused)), err_t error __attribute__((unused)))
{
	pcb = NULL;
}

static void start(const ip_addr_t *own, const ip_addr_t *server, u16 port)
{
	if (!netif_add(&netif, ip_2_ip4(own), IP4_ADDR_ANY4, IP4_ADDR_ANY4, NULL, init_netif,
		       ip_input))
		errx(EXIT_SETUP, "lwIP refused the interface");
	netif_set_default(&netif);
	netif_set_link_up(&netif);
	netif_set_up(&netif);

	pcb = tcp_new();
	/* lwIP would take the same port in every run, and the server still remembers the last. */
	if (!pcb || tcp_bind(pcb, own, 20000 + getpid() % 40000))
		errx(EXIT_SETUP, "lwIP refused the socket");
	tcp_recv(pcb, on_data);
	tcp_err(pcb, on_gone);
	if (tcp_connect(pcb, server, port, NULL))
		errx(EXIT_SETUP, "lwIP refused to connect");
}

static void run(void)
{
	u64 now;

	while (pcb && (now = now_us()) < deadline) {
		int wait_ms = min(deadline - now, SEC) / MSEC + 1, ready;

		UNLOCK_TCPIP_CORE();
		ready = poll(&(struct pollfd){ tun, POLLIN, 0 }, 1, wait_ms);
		LOCK_TCPIP_CORE();
		if (ready > 0)
			receive();
	}
	if (pcb)
		tcp_abort(pcb);
}

static ip_addr_t parse_address(const char *text)
{
	ip_addr_t address;

	if (!ipaddr_aton(text, &address) || !IP_IS_V4_VAL(address))
		errx(EXIT_SETUP, "'%s' is not an IPv4 address", text);
	return address;
}

int main(int argc __attribute__((unused)), char **argv)
{
	const char *words[2];
	ip_addr_t own, server;
	u64 began;
	u16 port;

	args_parse(args, argv, words, 2);
	if (!device || !source)
		errx(EXIT_SETUP, "--tun and --source are required");
	own = parse_address(source);
	server = parse_address(words[0]);
	port = arg_number("port", words[1], 65535);
	open_tun();

	tcpip_init(NULL, NULL);
	LOCK_TCPIP_CORE();
	began = now_us();
	deadline = began + limit_ms * MSEC;
	start(&own, &server, port);
	run();
	printf("received=%llu elapsed_ms=%llu\n", received,
	       ((ended_at ? ended_at : now_us()) - began) / MSEC);
	if (!ended_at)
		errx(EXIT_FAILURE, "the stream did not end");
	return 0;
}
