#include "lab/generate/entry.h"

#include <ctype.h>

#include "common/base/json.h"
#include "common/base/text.h"
#include "common/input/document/document.h"

node_t *entry_new(arena_t *arena, const char *name, const char *file, const char *origin)
{
    node_t *entry = node_new(arena, NODE_MAP, (place_t){origin, 0});
    entry->key = name;
    node_append_text(arena, entry, "file", file);
    return entry;
}

void entry_put(arena_t *arena, node_t *entry, const char *key, const char *text)
{
    if (text)
        node_set_text(arena, entry, key, text);
}

const char *entry_scalar(arena_t *arena, const char *text)
{
    bool plain = *text && *text != '-' && !text_equal(text, "null");
    for (const char *letter = text; *letter; letter++)
        plain &= isalnum((unsigned char)*letter) || strchr("._/-", *letter);
    if (plain)
        return text;
    return arena_adopt(arena,
                       document_escape_json(arena_adopt(arena, json_finish(json_text(text)))));
}

const char *entry_format(arena_t *arena, const node_t *entry)
{
    const char *line = arena_adopt(arena, text_format("  %s: {", entry_scalar(arena, entry->key)));
    node_each (child, entry)
        if (child->text)
            line = arena_adopt(arena,
                               text_format("%s%s%s: %s", line, child == entry->first ? "" : ", ",
                                           child->key, entry_scalar(arena, child->text)));
    return arena_adopt(arena, text_format("%s}", line));
}

const char *entry_column(arena_t *arena, const track_t *track)
{
    char *name = arena_text(arena, track->name);
    text_disarm(name);
    size_t length = 0;
    while (name[length] && name[length] == track->name[length])
        length++;
    name[length] = '\0';
    return name;
}

decimal_t entry_duration(int64_t seconds)
{
    static const int lengths[] = {DAY, HOUR, MINUTE, 1};
    size_t unit = 0;
    while (seconds % lengths[unit])
        unit++;
    decimal_t duration;
    snprintf(duration.text, sizeof duration.text, "%lld%c", (long long)(seconds / lengths[unit]),
             "dhms"[unit]);
    return duration;
}
