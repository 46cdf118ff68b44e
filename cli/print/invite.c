#include "cli/print/invite.h"

#include "common/base/log.h"
#include "common/base/text.h"
#include "server/authority/member_links.h"
#include "server/mechanism/mechanisms.h"

#define PLAIN_IN_SHELL "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789_-+=.,:/@%"

static const char *matcher_name(const level_t *level)
{
    return level->matcher.text ? level->matcher.text : "matcher";
}

/* The matcher that a level needs, or nullptr if it needs none or a level inside it has the same. */
static const char *new_matcher(const scenario_t *scenario, const level_t *level)
{
    for (const level_t *inner = scenario->levels.at; inner < level; inner++)
        if (level_is_external(inner) && text_equal(matcher_name(inner), matcher_name(level)))
            return nullptr;
    return level_is_external(level) ? matcher_name(level) : nullptr;
}

bool invite_enrol(authority_t *authority, const scenario_t *scenario, err_t *err)
{
    vec_each (level, &scenario->levels) {
        const char *name = new_matcher(scenario, level);
        if (name && !authority_issue(authority, ROLE_MATCHER, name, err))
            return false;
    }
    return true;
}

/* As one word for a shell. A value that begins with a dash must be joined to its option. */
static void add_word(bytes_t *line, const char *option, const char *word)
{
    const char *quote = *word && !word[strspn(word, PLAIN_IN_SHELL)] ? "" : "'";
    text_append(line, "%s%s%s", option, *option && *word == '-' ? "=" : " ", quote);
    for (const char *letter = word; *letter; letter++)
        text_append(line, "%s", *letter == '\'' ? "'\\''" : (char[]){*letter, '\0'});
    text_append(line, "%s", quote);
}

/* In one write, since the testbed's children share the stream. */
static void print_line(const char *program, const char *name, const scenario_t *scenario,
                       const texts_t *sets, const char *address, const char *credentials)
{
    bytes_t line = {};
    add_word(&line, "", scenario->path);
    add_word(&line, " --name", name);
    add_word(&line, " --connect", address);
    add_word(&line, " --credentials", credentials);
    vec_each (set, sets)
        add_word(&line, " --set", *set);
    char *text = text_finish(&line);
    text_disarm(text);
    fprintf(stderr, "\n    python3 %s%s\n\n", program, text);
    free(text);
}

void invite_print(const scenario_t *scenario, const texts_t *sets, const char *address,
                  const char *credentials)
{
    vec_each (spec, &scenario->participants) {
        if (!participant_is_external(spec))
            continue;
        log_info("waiting for %s; connect your strategy (docs/python.md) with", spec->name);
        print_line("bidder.py", spec->name, scenario, sets, address, credentials);
    }
    vec_each (level, &scenario->levels) {
        const char *name = new_matcher(scenario, level);
        if (!name)
            continue;
        if (level->matcher.text)
            log_info("waiting for the matcher %s; connect it (docs/python.md) with", name);
        else
            log_info("%s names no matcher to wait for, so %s clears it until you connect one with",
                     level->name.text, level->fallback.text);
        print_line("matcher.py", name, scenario, &(texts_t){}, address, credentials);
    }
}

static int attractions(const participant_spec_t *spec)
{
    return spec->active *
           (1 + spec->load.real.given + spec->pv.real.given + (spec->devices != nullptr));
}

static const char *showpiece(const scenario_t *scenario)
{
    const participant_spec_t *best = scenario->participants.at;
    vec_each (spec, &scenario->participants)
        if (attractions(spec) > attractions(best))
            best = spec;
    return best->name;
}

bool invite_members(const scenario_t *scenario, const texts_t *names, const char *url,
                    const char *credentials, err_t *err)
{
    member_links_t links = member_links_in(credentials);
    bytes_t lines = {};
    bool ok = member_links_lock(&links, err);
    for (size_t i = 0; ok && scenario->participants.n && i < MAX(names->n, 1); i++) {
        const char *name = names->n ? names->at[i] : showpiece(scenario);
        char *link = member_links_add(&links, name, url, err);
        if ((ok = link))
            text_append(&lines, "\n    The page of %s, for this run only: %s\n", name, link);
        free(link);
    }
    char *text = text_finish(&lines);
    if ((ok = ok && member_links_write(&links, err)))
        fprintf(stderr, "%s\n", text);
    free(text);
    member_links_free(&links);
    return ok;
}
