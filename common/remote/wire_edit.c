#include "common/remote/wire_edit.h"

#include "common/base/text.h"
#include "common/input/scenario/edits.h"

Lem__Edit **wire_from_edits(arena_t *arena, const edit_t *edits, size_t count)
{
    Lem__Edit **messages = arena_new(arena, Lem__Edit *, count);
    for (size_t i = 0; i < count; i++) {
        Lem__Edit *message = messages[i] = wire_new(arena, Lem__Edit, lem__edit);
        message->section = (char *)edits[i].section;
        message->name = (char *)edits[i].name;
        message->key = (char *)edits[i].key;
        message->value = node_to_text(arena, edits[i].value);
        message->old = node_to_text(arena, edits[i].old);
    }
    return messages;
}

static bool is_word(const char *text)
{
    return !text || text_printable_length(text) > 0;
}

bool wire_to_edits(arena_t *arena, Lem__Edit *const *messages, size_t count, edits_t *edits,
                   err_t *err)
{
    for (size_t i = 0; i < count; i++) {
        const Lem__Edit *message = messages[i];
        edit_t edit = {message->section, message->name, message->key};
        if (!edit.key || !is_word(edit.key) || !is_word(edit.section) || !is_word(edit.name))
            return err_add(err, "an edit needs a key, and its words must be printable");
        edit.place.file = edit_path(&edit, arena);
        if (!edit_parse_value(message->value, edit.place, &edit.value, arena, err) ||
            !edit_parse_value(message->old, edit.place, &edit.old, arena, err))
            return false;
        vec_push(edits, edit);
    }
    return true;
}
