// SPDX-License-Identifier: GPL-2.0
/* Registers packet offloads for IPv4 and IPv6, ahead of the kernel's own. */
#include <linux/kallsyms.h>
#include <linux/slab.h>
#include <net/gro.h>

#include "gro.h"
#include "judge/gso.h"
#include "offload.h"

/*
 * GRO and GSO take the first entry of their list that is for the packet's protocol. Ours
 * call the kernel's, which stay as they are. So no pointer to this module is left behind
 * when it goes, whatever other modules have wrapped meanwhile.
 */
struct family {
	struct packet_offload *ours, *kernel;
};

static struct family ipv4 __read_mostly, ipv6 __read_mostly;

static struct sk_buff *gso_segment4(struct sk_buff *skb, netdev_features_t features)
{
	return vsr_gso_segment(skb, features, READ_ONCE(ipv4.kernel->callbacks.gso_segment));
}

static struct sk_buff *gso_segment6(struct sk_buff *skb, netdev_features_t features)
{
	return vsr_gso_segment(skb, features, READ_ONCE(ipv6.kernel->callbacks.gso_segment));
}

static struct sk_buff *gro_receive4(struct list_head *head, struct sk_buff *skb)
{
	return vsr_gro_receive4(head, skb, READ_ONCE(ipv4.kernel->callbacks.gro_receive));
}

static struct sk_buff *gro_receive6(struct list_head *head, struct sk_buff *skb)
{
	return vsr_gro_receive6(head, skb, READ_ONCE(ipv6.kernel->callbacks.gro_receive));
}

static int gro_complete4(struct sk_buff *skb, int offset)
{
	return READ_ONCE(ipv4.kernel->callbacks.gro_complete)(skb, offset);
}

static int gro_complete6(struct sk_buff *skb, int offset)
{
	return READ_ONCE(ipv6.kernel->callbacks.gro_complete)(skb, offset);
}

static const struct packet_offload offload4 = {
	.type		= htons(ETH_P_IP),
	.callbacks	= { gso_segment4, gro_receive4, gro_complete4 },
};

static const struct packet_offload offload6 = {
	.type		= htons(ETH_P_IPV6),
	.callbacks	= { gso_segment6, gro_receive6, gro_complete6 },
};

static bool is_built_in(const void *function)
{
	char name[KSYM_SYMBOL_LEN];

	/* A module's is printed with the module's name, in brackets. */
	sprint_symbol(name, (unsigned long)function);
	return function && !strchr(name, '[');
}

/* Returns NULL if another module has come first, as its entry could go away beneath ours. */
static struct packet_offload *find_kernel_offload(__be16 type)
{
	struct packet_offload *found;

	rcu_read_lock();
	found = gro_find_receive_by_type(type);
	if (found && !(is_built_in(found->callbacks.gso_segment) &&
		       is_built_in(found->callbacks.gro_receive) &&
		       is_built_in(found->callbacks.gro_complete)))
		found = NULL;
	rcu_read_unlock();
	return found;
}

static void install(struct family *family, const struct packet_offload *model)
{
	family->kernel = find_kernel_offload(model->type);
	family->ours = family->kernel ? kmemdup(model, sizeof(*model), GFP_KERNEL) : NULL;
	if (!family->ours)
		return;
	/*
	 * The kernel's entry has the first priority, so the only way ahead of it is to add it
	 * again. Ours serves meanwhile, and no packet finds the list without one.
	 */
	dev_add_offload(family->ours);
	dev_remove_offload(family->kernel);
	dev_add_offload(family->kernel);
}

static void remove(struct family *family, const struct packet_offload *model)
{
	if (!family->ours)
		return;
	dev_remove_offload(family->ours);
	/* A module that has wrapped our entry will write to it once more, as it unwraps. */
	if (!memcmp(&family->ours->callbacks, &model->callbacks, sizeof(model->callbacks)))
		kfree(family->ours);
}

void vsr_offload_init(void)
{
	install(&ipv4, &offload4);
	install(&ipv6, &offload6);
	/* Both, since a tunnel or BPF can turn a burst of one family into the other. */
	vsr_gso_installed = ipv4.ours && ipv6.ours;
}

void vsr_offload_exit(void)
{
	remove(&ipv4, &offload4);
	remove(&ipv6, &offload6);
}
