// SPDX-License-Identifier: GPL-2.0
/* Brings a rules file in line with what is in force, and keeps all that it can as written. */

#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "batch.h"
#include "draft.h"
#include "gateway.h"
#include "output.h"
#include "replace.h"
#include "rewrite.h"
#include "rule.h"
#include "settings.h"
#include "sysctl.h"
#include "value.h"

#define BOM		"\ufeff"
#define NAMED_MAX	10	/* of the lines that are taken out; the backup has them all */
#define QUOTED_MAX	200

/* What becomes of a line of the old file. */
struct fate {
	bool kept;
	size_t position;	/* of the rule that it adds, from 1; or 0 */
};

/* The rules, or the gateway prefixes. */
struct section {
	const char *name;
	const struct rule_list *list;
	const struct batch_line **line_of;	/* the old line that adds each entry, or NULL */
	const struct batch_line *last;		/* new entries follow this old line */
	bool began;				/* an old line that adds one is kept */
	bool needs_flush;
	size_t written;
};

struct rewrite {
	struct batch old;
	struct fate *fates;
	size_t dropped;
	struct record status;
	bool with_settings;
	bool covered[ATTR_COUNT];	/* the file has this setting's value */
	struct section rules, gateways;
	const struct rule_entry **by_selector;
	const char *newline;
	FILE *file;
};

static bool is(const struct batch_line *line, const struct object *object, const char *verb)
{
	const struct command *command = &line->command;

	return line->kind == LINE_COMMAND && command->object == object && command->verb &&
	       (!verb || !strcmp(command->verb->name, verb));
}

static bool keeps_settings(struct rewrite *rewrite, const struct record *args)
{
	const struct record *status = &rewrite->status;
	const struct field *field;

	for (field = setting_fields; field->name; field++) {
		int attr = field->attr;

		if (args->has[attr] &&
		    (args->resets[attr] ? status->own[attr] : !setting_equal(args, status, attr)))
			return false;
	}
	for (field = setting_fields; field->name; field++)
		rewrite->covered[field->attr] |= args->has[field->attr];
	return true;
}

static int compare_entries(const void *first, const void *second)
{
	const struct rule_entry *const *a = first, *const *b = second;

	return rule_compare_selectors((*a)->rule, (*b)->rule);
}

/* Returns the position of the rule in force that @line adds, or 0. */
static size_t claim_rule(struct rewrite *rewrite, const struct batch_line *line)
{
	const struct rule_entry wanted = { .rule = &line->command.args }, *key = &wanted, **found;
	struct section *rules = &rewrite->rules;
	size_t index;

	found = bsearch(&key, rewrite->by_selector, rules->list->count, sizeof(void *),
			compare_entries);
	if (!found || !rule_same_actions((*found)->rule, wanted.rule))
		return 0;
	index = *found - rules->list->at;
	if (rules->line_of[index])
		return 0;
	rules->line_of[index] = line;
	return index + 1;
}

/* Takes all of the line's prefixes, or none. */
static bool claim_gateways(struct section *gateways, const struct batch_line *line)
{
	const struct records *prefixes = &line->command.args.prefixes;
	size_t claimed = 0;

	for (; claimed < prefixes->count; claimed++) {
		size_t index = rule_list_find(gateways->list, &prefixes->at[claimed]);

		if (index == gateways->list->count || gateways->line_of[index])
			break;
		gateways->line_of[index] = line;
	}
	for (size_t i = 0; claimed < prefixes->count && i < claimed; i++)
		gateways->line_of[rule_list_find(gateways->list, &prefixes->at[i])] = NULL;
	return claimed == prefixes->count;
}

static struct section *section_of(struct rewrite *rewrite, const struct batch_line *line)
{
	if (is(line, &rule_object, NULL) && line->command.verb->plan)
		return &rewrite->rules;
	if (is(line, &gateway_object, NULL) && line->command.verb->plan)
		return &rewrite->gateways;
	return NULL;
}

/* What an insertion or a deletion does depends on the other lines, so none of those is kept. */
static struct fate judge(struct rewrite *rewrite, const struct batch_line *line)
{
	struct section *section = section_of(rewrite, line);
	struct fate fate = {};

	if (is(line, &set_object, NULL) && rewrite->with_settings)
		fate.kept = keeps_settings(rewrite, &line->command.args);
	else if (!section)
		fate.kept = line->kind != LINE_BAD;
	if (!section)
		return fate;

	section->last = line;
	if (is(line, line->command.object, "flush"))
		return (struct fate){ .kept = !section->began };
	if (is(line, &rule_object, "add"))
		fate.position = claim_rule(rewrite, line);
	fate.kept = fate.position || (is(line, &gateway_object, "add") &&
				      claim_gateways(section, line));
	section->began |= fate.kept;
	return fate;
}

static void *zeroed(size_t count, size_t size)
{
	return memset(resize(NULL, count, size), 0, count * size);
}

static void judge_all(struct rewrite *rewrite)
{
	const struct rule_list *rules = rewrite->rules.list, *gateways = rewrite->gateways.list;

	rewrite->rules.line_of = zeroed(rules->count, sizeof(void *));
	rewrite->gateways.line_of = zeroed(gateways->count, sizeof(void *));
	rewrite->by_selector = zeroed(rules->count, sizeof(void *));
	for (size_t i = 0; i < rules->count; i++)
		rewrite->by_selector[i] = &rules->at[i];
	qsort(rewrite->by_selector, rules->count, sizeof(void *), compare_entries);

	rewrite->fates = zeroed(rewrite->old.count, sizeof(*rewrite->fates));
	for (size_t i = 0; i < rewrite->old.count; i++) {
		rewrite->fates[i] = judge(rewrite, &rewrite->old.lines[i]);
		rewrite->dropped += !rewrite->fates[i].kept;
	}
}

static size_t bom_len(const char *text)
{
	return text && !strncmp(text, BOM, strlen(BOM)) ? strlen(BOM) : 0;
}

static void put_old(const struct rewrite *rewrite, const struct batch_line *line)
{
	size_t bom = line == rewrite->old.lines ? bom_len(line->text) : 0;

	fwrite(line->text + bom, 1, line->len - bom, rewrite->file);
	if (line->len > bom && line->text[line->len - 1] != '\n')
		fputs(rewrite->newline, rewrite->file);
	if (line->open)
		fputs(rewrite->newline, rewrite->file);
}

/* Writes the settings that were set and are not in the file: all, or those that @args names. */
static void put_settings(struct rewrite *rewrite, const struct record *args)
{
	char text[VALUE_TEXT_SIZE];

	for (const struct field *field = setting_fields; field->name; field++) {
		int attr = field->attr;

		if (!rewrite->with_settings || !rewrite->status.own[attr] ||
		    rewrite->covered[attr] || (args && !args->has[attr]))
			continue;
		fprintf(rewrite->file, "set %s %s%s", field->name,
			setting_format(&rewrite->status, attr, text), rewrite->newline);
		rewrite->covered[attr] = true;
	}
}

/* Writes the first @count entries, as far as they are not written yet. Only rules have an order. */
static void put_entries(struct rewrite *rewrite, struct section *section, size_t count)
{
	char text[RULE_TEXT_SIZE];

	if (section->needs_flush)
		fprintf(rewrite->file, "%s flush%s", section->name, rewrite->newline);
	section->needs_flush = false;
	for (; section->written < count; section->written++) {
		const struct record *entry = section->list->at[section->written].rule;
		const struct batch_line *line = section->line_of[section->written];

		if (!line)
			fprintf(rewrite->file, "%s add %s%s", section->name,
				section == &rewrite->rules ? rule_format(entry, text) :
				prefix_format(&entry->src, text), rewrite->newline);
		else if (section == &rewrite->rules)
			put_old(rewrite, line);
	}
}

/* Writes what becomes of the old line @index, and of the comments above it from @first on. */
static void put_block(struct rewrite *rewrite, size_t first, size_t index)
{
	const struct batch_line *line = &rewrite->old.lines[index];
	struct section *section = section_of(rewrite, line);
	struct fate fate = rewrite->fates[index];

	/* New entries go above the comments, which are about this line. */
	if (section && fate.kept && is(line, line->command.object, "flush"))
		section->needs_flush = false;
	else if (section && fate.kept)
		put_entries(rewrite, section, fate.position ? fate.position - 1 : 0);
	for (size_t i = first; i < index; i++)
		put_old(rewrite, &rewrite->old.lines[i]);

	if (fate.position)
		put_entries(rewrite, section, fate.position);
	else if (fate.kept)
		put_old(rewrite, line);
	else if (is(line, &set_object, NULL))
		put_settings(rewrite, &line->command.args);
	if (section && section->last == line)
		put_entries(rewrite, section, section->list->count);
}

static void put_all(FILE *file, void *data)
{
	struct rewrite *rewrite = data;
	const struct batch *old = &rewrite->old;
	size_t first = 0;

	rewrite->file = file;
	rewrite->newline = old->text && strstr(old->text, "\r\n") ? "\r\n" : "\n";
	if (bom_len(old->text))
		fputs(BOM, file);
	for (size_t i = 0; i < old->count; i++) {
		if (old->lines[i].kind == LINE_COMMENT && i + 1 < old->count)
			continue;
		put_block(rewrite, first, i);
		first = i + 1;
	}
	put_settings(rewrite, NULL);
	put_entries(rewrite, &rewrite->rules, rewrite->rules.list->count);
	put_entries(rewrite, &rewrite->gateways, rewrite->gateways.list->count);
}

static void name_dropped(const struct rewrite *rewrite, const char *path)
{
	size_t named = 0;

	for (size_t i = 0; i < rewrite->old.count && named < NAMED_MAX; i++) {
		const struct batch_line *line = &rewrite->old.lines[i];
		const char *text = line->text + bom_len(line->text);
		size_t len = strcspn(text, "\r\n");

		if (rewrite->fates[i].kept)
			continue;
		complain("%s:%u: %s: %.*s", path, line->command.line,
			 line->kind == LINE_BAD ? "took out a bad line" : "replaced or took out",
			 (int)(len < QUOTED_MAX ? len : QUOTED_MAX), text);
		named++;
	}
	if (named < rewrite->dropped)
		complain("%s: and %zu more lines", path, rewrite->dropped - named);
}

static int save(struct rewrite *rewrite, const char *path)
{
	bool to_stdout = !strcmp(path, "-");
	struct stat file;
	int err;

	if (!to_stdout && !stat(path, &file) && S_ISREG(file.st_mode) &&
	    batch_read(path, &rewrite->old))
		return fail(EXIT_SYNTAX, "%s is unchanged", path);
	judge_all(rewrite);
	if (to_stdout) {
		put_all(stdout, rewrite);
		return 0;
	}
	if (rewrite->dropped && rewrite->status.value[VSR_A_WAITING] && sysctl_is_host())
		return fail(EXIT_KERNEL, "%s is unchanged: %s", path,
			    "saving before \"vsr restore\" has succeeded would lose lines of it");
	err = replace_file(path, rewrite->dropped, put_all, rewrite);
	if (!err)
		name_dropped(rewrite, path);
	return err;
}

int rewrite_file(const char *path, bool with_settings)
{
	struct rewrite rewrite = {
		.with_settings = with_settings, .rules.name = "rule", .gateways.name = "gateway",
	};
	int err = draft_read_status(&rewrite.status) ?: draft_read_rules(&rewrite.rules.list) ?:
		  draft_read_gateways(&rewrite.gateways.list);

	if (err)
		return err;
	rewrite.rules.needs_flush = !with_settings;
	/* For -batch, a file that was saved without prefixes leaves those in force alone. */
	rewrite.gateways.needs_flush = !with_settings && rewrite.gateways.list->count;
	err = save(&rewrite, path);
	batch_free(&rewrite.old);
	free(rewrite.fates);
	free(rewrite.by_selector);
	free(rewrite.rules.line_of);
	free(rewrite.gateways.line_of);
	return err;
}
