// SPDX-License-Identifier: GPL-2.0

// One download with gVisor's TCP, which speaks only through an existing TUN device.
package main

import (
	"flag"
	"fmt"
	"io"
	"net"
	"os"
	"strconv"
	"time"

	"gvisor.dev/gvisor/pkg/tcpip"
	"gvisor.dev/gvisor/pkg/tcpip/header"
	"gvisor.dev/gvisor/pkg/tcpip/link/fdbased"
	"gvisor.dev/gvisor/pkg/tcpip/link/tun"
	"gvisor.dev/gvisor/pkg/tcpip/network/ipv4"
	"gvisor.dev/gvisor/pkg/tcpip/stack"
	"gvisor.dev/gvisor/pkg/tcpip/transport/tcp"
	"gvisor.dev/gvisor/pkg/waiter"
)

const (
	usage = `Usage: gvisor-client --tun DEVICE --source ADDRESS [--time MS] ADDRESS PORT

Reads until the end of the stream, closes, and prints received=N elapsed_ms=N. IPv4 only.
Exits with 0 if the stream ended, with 2 if it could not start, and otherwise with 1.
`
	exitSetup = 2
	nic       = 1
	// The kernel drops what it routes to a device until a worker has noticed the carrier.
	carrierWait = 100 * time.Millisecond
	closeWait   = time.Second
)

func refuse(format string, args ...any) {
	fmt.Fprintf(os.Stderr, "gvisor-client: "+format+"\n", args...)
	os.Exit(exitSetup)
}

// must takes both Go's errors and netstack's, which share no interface.
func must(what string, err any) {
	if err != nil {
		refuse("%s: %v", what, err)
	}
}

// parseAddress goes by way of a header, as tcpip.Address differs between gVisor's releases.
func parseAddress(text string) tcpip.Address {
	const sourceOffset = 12

	ip := net.ParseIP(text).To4()
	if ip == nil {
		refuse("'%s' is not an IPv4 address", text)
	}
	packet := make(header.IPv4, header.IPv4MinimumSize)
	copy(packet[sourceOffset:], ip)
	return packet.SourceAddress()
}

func requireOwnNamespace() {
	own, err := os.Stat("/proc/self/ns/net")
	must("this network namespace", err)
	first, err := os.Stat("/proc/1/ns/net")
	must("PID 1's network namespace", err)
	if os.SameFile(own, first) {
		refuse("refusing to run in PID 1's network namespace; use ip netns exec")
	}
}

func openLink(name string) stack.LinkEndpoint {
	requireOwnNamespace()
	// Opening would create a device that is missing.
	device, err := net.InterfaceByName(name)
	must(name, err)
	fd, err := tun.Open(name)
	must("attaching to "+name, err)
	time.Sleep(carrierWait)
	link, err := fdbased.New(&fdbased.Options{
		FDs:               []int{fd},
		MTU:               uint32(device.MTU),
		RXChecksumOffload: true,
	})
	must(name, err)
	return link
}

// newStack sets TCP up as runsc does, which leaves the buffers' sizes at their defaults.
func newStack(link stack.LinkEndpoint, source tcpip.Address) *stack.Stack {
	sack := tcpip.TCPSACKEnabled(true)
	moderate := tcpip.TCPModerateReceiveBufferOption(true)
	s := stack.New(stack.Options{
		NetworkProtocols:   []stack.NetworkProtocolFactory{ipv4.NewProtocol},
		TransportProtocols: []stack.TransportProtocolFactory{tcp.NewProtocol},
	})

	must("SACK", s.SetTransportProtocolOption(tcp.ProtocolNumber, &sack))
	must("moderation", s.SetTransportProtocolOption(tcp.ProtocolNumber, &moderate))
	must("NIC", s.CreateNIC(nic, link))
	must("--source", s.AddProtocolAddress(nic, tcpip.ProtocolAddress{
		Protocol:          ipv4.ProtocolNumber,
		AddressWithPrefix: source.WithPrefix(),
	}, stack.AddressProperties{}))
	s.SetRouteTable([]tcpip.Route{{Destination: header.IPv4EmptySubnet, NIC: nic}})
	return s
}

// await calls done now and after each event, until it holds. It returns false if time ran out.
func await(queue *waiter.Queue, events waiter.EventMask, limit <-chan time.Time,
	done func() bool) bool {
	entry, woken := waiter.NewChannelEntry(events)
	queue.EventRegister(&entry)
	defer queue.EventUnregister(&entry)

	for !done() {
		select {
		case <-woken:
		case <-limit:
			return false
		}
	}
	return true
}

// download returns the bytes read, and why the stream did not end if it did not.
func download(ep tcpip.Endpoint, queue *waiter.Queue, server tcpip.FullAddress,
	limit time.Duration) (received int, failure any) {
	const events = waiter.ReadableEvents | waiter.WritableEvents | waiter.EventErr |
		waiter.EventHUp

	if err := ep.Connect(server); err != nil {
		if _, started := err.(*tcpip.ErrConnectStarted); !started {
			return 0, err
		}
	}
	drain := func() bool {
		for tcp.EndpointState(ep.State()) != tcp.StateSynSent {
			result, err := ep.Read(io.Discard, tcpip.ReadOptions{})
			switch err.(type) {
			case nil:
				received += result.Count
				// In a sandbox, the socket layer does this after each read.
				ep.ModerateRecvBuf(result.Count)
			case *tcpip.ErrWouldBlock:
				return false
			case *tcpip.ErrClosedForReceive:
				return true
			default:
				failure = err
				return true
			}
		}
		return false
	}
	if !await(queue, events, time.After(limit), drain) {
		failure = "out of time"
	}
	return received, failure
}

// finish waits for the ACK of our FIN, since the stack ends with the process.
func finish(ep tcpip.Endpoint, queue *waiter.Queue) {
	ep.Shutdown(tcpip.ShutdownWrite)
	await(queue, waiter.EventHUp, time.After(closeWait), func() bool {
		return ep.Readiness(waiter.EventHUp) != 0 ||
			tcp.EndpointState(ep.State()) == tcp.StateClose
	})
	ep.Close()
}

func main() {
	device := flag.String("tun", "", "")
	source := flag.String("source", "", "")
	limitMS := flag.Uint("time", 60000, "")
	flag.Usage = func() { fmt.Fprint(os.Stderr, usage) }
	flag.Parse()
	if flag.NArg() != 2 || *device == "" || *source == "" {
		flag.Usage()
		os.Exit(exitSetup)
	}
	port, err := strconv.ParseUint(flag.Arg(1), 10, 16)
	must("port", err)
	server := tcpip.FullAddress{Addr: parseAddress(flag.Arg(0)), Port: uint16(port)}
	own := parseAddress(*source)

	var queue waiter.Queue
	s := newStack(openLink(*device), own)
	ep, epErr := s.NewEndpoint(tcp.ProtocolNumber, ipv4.ProtocolNumber, &queue)
	must("socket", epErr)

	start := time.Now()
	received, failure := download(ep, &queue, server, time.Duration(*limitMS)*time.Millisecond)
	fmt.Printf("received=%d elapsed_ms=%d\n", received, time.Since(start).Milliseconds())
	if failure != nil {
		ep.Abort()
		fmt.Fprintln(os.Stderr, "gvisor-client:", failure)
		os.Exit(1)
	}
	finish(ep, &queue)
}
