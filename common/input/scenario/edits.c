#include "common/input/scenario/edits.h"

#include "common/base/text.h"
#include "common/input/document/document.h"

/* No row of a scenario can have this key. */
static const char struck_out[] = "struck out";

static bool same_text(const char *a, const char *b)
{
    return a && b ? text_equal(a, b) : a == b;
}

bool edit_is_in(const edit_t *edit, const char *section)
{
    return same_text(edit->section, section);
}

bool edit_is_listing(const edit_t *edit)
{
    return edit_is_in(edit, "participants") && text_equal(edit->key, "name");
}

bool edit_replaces_series(const edit_t *edit, const char *source)
{
    if (!source || !edit_is_in(edit, "series") || !edit->old || !edit->value)
        return false;
    for (const char *term = source;; term += strlen(PROFILE_PLUS)) {
        const char *rest = text_after(term, edit->key);
        if (rest && *rest == ':')
            return true;
        term = strstr(term, PROFILE_PLUS);
        if (!term)
            return false;
    }
}

bool edits_have_same_key(const edit_t *a, const edit_t *b)
{
    return text_equal(a->key, b->key) && same_text(a->section, b->section) &&
           same_text(a->name, b->name);
}

/* nullptr for a key that is left out or empty. */
static const node_t *given(const node_t *node)
{
    return node && node->kind != NODE_EMPTY ? node : nullptr;
}

static bool has_all_keys_of(const node_t *map, const node_t *other)
{
    node_each (child, other)
        if (!edits_have_same_value(child, node_find(map, child->key)))
            return false;
    return true;
}

/* A price of 1.10 is one of 1.1, but an area of that name is another area. */
bool edits_have_same_value(const node_t *a, const node_t *b)
{
    a = given(a), b = given(b);
    if (!a || !b || a->kind != b->kind)
        return a == b;
    if (a->kind == NODE_MAP)
        return has_all_keys_of(a, b) && has_all_keys_of(b, a);
    if (a->kind == NODE_LIST) {
        for (a = a->first, b = b->first; a && b && edits_have_same_value(a, b);)
            a = a->next, b = b->next;
        return !a && !b;
    }
    double x = 0;
    double y = 0;
    return text_equal(a->text, b->text) ||
           ((a->is_number || b->is_number) && text_to_number(a->text, &x) &&
            text_to_number(b->text, &y) && x == y);
}

bool edit_only_moves_file(const edit_t *edit)
{
    if (!edit_is_in(edit, "series") || !node_text_at(edit->old, "file") ||
        !node_text_at(edit->value, "file"))
        return false;
    bool same = true;
    node_each (key, edit->old)
        same &= text_equal(key->key, "file") ||
                edits_have_same_value(key, node_find(edit->value, key->key));
    node_each (key, edit->value)
        same &= node_find(edit->old, key->key) != nullptr;
    return same;
}

const char *edit_path(const edit_t *edit, arena_t *arena)
{
    bytes_t path = {};
    if (edit->section)
        text_append(&path, "%s.", edit->section);
    if (edit->name)
        text_append(&path, "%s%s", edit->name, edit_is_listing(edit) ? "" : ".");
    if (!edit_is_listing(edit) || !edit->name)
        text_append(&path, "%s", edit->key);
    return arena_adopt(arena, text_finish(&path));
}

const char *edit_show(const node_t *value, arena_t *arena)
{
    return !given(value)              ? "absent"
           : value->kind == NODE_TEXT ? value->text
                                      : node_to_text(arena, value);
}

bool edit_parse_value(const char *text, place_t place, const node_t **value, arena_t *arena,
                      err_t *err)
{
    const node_t *node = text ? document_parse(arena, text, strlen(text), place, err) : nullptr;
    *value = given(node);
    return node || !text;
}

/* ---- Making them ---- */

static node_t *child_of(node_t *map, const char *key, node_kind_t kind, arena_t *arena)
{
    if (!given(node_find(map, key)))
        node_put(arena, map, key, &(node_t){.kind = kind, .place = map->place});
    return node_find(map, key);
}

static node_t *new_item(node_t *list, const char *name, arena_t *arena)
{
    node_append(list, node_new(arena, NODE_MAP, list->place));
    node_append_text(arena, list->last, "name", name);
    return list->last;
}

static node_t *item_named(const node_t *list, const char *name)
{
    if (list && list->kind == NODE_MAP)
        return node_find(list, name);
    node_each (item, list)
        if (same_text(node_text_at(item, "name"), name))
            return item;
    return nullptr;
}

void edit_make(const edit_t *edit, node_t *map, arena_t *arena)
{
    if (edit->section && !edit_is_in(edit, "participants"))
        map =
            child_of(map, edit->section, edit_is_in(edit, "levels") ? NODE_LIST : NODE_MAP, arena);
    if (edit->name && edit_is_in(edit, "tariffs"))
        map = child_of(map, edit->name, NODE_MAP, arena);
    if (edit->name && map->kind == NODE_LIST) {
        node_t *level = item_named(map, edit->name);
        map = level ? level : new_item(map, edit->name, arena);
    }
    if (!edit_is_listing(edit))
        node_put(arena, map, edit->key, edit->value);
}

bool edit_override(edit_t *edit, const node_t *document, const texts_t *sets, arena_t *arena,
                   err_t *err)
{
    if (!sets || sets->n == 0 || edit_is_in(edit, "participants"))
        return true;
    node_t *map = node_new(arena, NODE_MAP, document->place);
    node_each (child, document)
        if (!text_equal(child->key, "participants"))
            node_put(arena, map, child->key, child);
    edit_make(edit, map, arena);
    bool ok = true;
    vec_each (set, sets)
        ok &= text_after(*set, "participants") || document_set(arena, map, *set, err);
    const node_t *section = edit->section ? node_find(map, edit->section) : map;
    edit->value =
        given(node_find(edit->name ? item_named(section, edit->name) : section, edit->key));
    return ok;
}

typedef struct {
    VEC(node_t *) rows;
    map_t names;
} row_index_t;

static void index_row(row_index_t *index, node_t *row)
{
    const char *name = node_text_at(row, "name");
    if (name)
        map_put(&index->names, name, (uint32_t)index->rows.n);
    vec_push(&index->rows, row);
}

static row_index_t index_rows(const node_t *document)
{
    row_index_t index = {};
    node_each (row, node_find(document, "participants"))
        index_row(&index, row);
    return index;
}

static node_t *row_named(const row_index_t *index, const char *name)
{
    uint32_t position = name ? map_get(&index->names, name) : NONE;
    return position < index->rows.n ? index->rows.at[position] : nullptr;
}

/* Adds the row if it is new. */
static node_t *row_for(row_index_t *index, node_t *document, const char *name, arena_t *arena)
{
    node_t *row = row_named(index, name);
    if (!row) {
        row = new_item(child_of(document, "participants", NODE_LIST, arena), name, arena);
        index_row(index, row);
    }
    return row;
}

static void free_index(row_index_t *index)
{
    vec_free(&index->rows);
    map_free(&index->names);
}

void edits_make(const edit_t *edits, size_t count, node_t *document, arena_t *arena)
{
    row_index_t index = index_rows(document);
    for (const edit_t *edit = edits; edit && edit < edits + count; edit++) {
        node_t *map = edit_is_in(edit, "participants")
                          ? row_for(&index, document, edit->name, arena)
                          : document;
        edit_make(edit, map, arena);
        if (edit_is_listing(edit))
            node_put(arena, map, struck_out, edit->value ? nullptr : node_find(map, "name"));
    }
    free_index(&index);
}

/* ---- Finding them ---- */

/* `where` has the section, the name, and the place for a key that the file leaves out. */
static void compare_key(edit_t where, const char *key, const node_t *run, const node_t *file,
                        const node_t *defaults, edits_t *edits)
{
    where.key = key;
    where.old = given(node_find(run, key));
    where.value = given(node_find(file, key));
    if (where.value)
        where.place = where.value->place;
    const node_t *usual = node_find(defaults, key);
    if (!edits_have_same_value(where.old ? where.old : usual, where.value ? where.value : usual))
        vec_push(edits, where);
}

static void compare_maps(edit_t where, const node_t *run, const node_t *file,
                         const node_t *defaults, edits_t *edits)
{
    node_each (child, file)
        if (!where.name || !text_equal(child->key, "name"))
            compare_key(where, child->key, run, file, defaults, edits);
    node_each (child, run)
        if (!node_find(file, child->key) && !text_equal(child->key, struck_out) &&
            !(where.name && text_equal(child->key, "name")))
            compare_key(where, child->key, run, file, defaults, edits);
}

void edits_find_in_row(const node_t *run, const node_t *file, const node_t *defaults,
                       edits_t *edits)
{
    const node_t *name = node_find(file, "name");
    if (!run || node_find(run, struck_out))
        vec_push(edits, (edit_t){"participants", name->text, "name", name, .place = file->place});
    compare_maps((edit_t){"participants", name->text, .place = file->place}, run, file, defaults,
                 edits);
}

static void compare_participants(const node_t *run, const node_t *file, edits_t *edits)
{
    row_index_t in_run = index_rows(run);
    row_index_t in_file = index_rows(file);
    const node_t *defaults = node_find(file, "defaults");
    vec_each (row, &in_file.rows)
        edits_find_in_row(row_named(&in_run, node_text_at(*row, "name")), *row, defaults, edits);
    vec_each (row, &in_run.rows) {
        const node_t *name = node_find(*row, "name");
        if (name && !row_named(&in_file, name->text) && !node_find(*row, struck_out))
            vec_push(edits, (edit_t){"participants", name->text, "name", .old = name,
                                     .place = {file->place.file, 0}});
    }
    free_index(&in_run);
    free_index(&in_file);
}

/* A scenario that lists no levels has one of this name. */
static const char *level_name(const node_t *level)
{
    return level ? node_text_at(level, "name") : "community";
}

static void compare_levels(edit_t where, const node_t *run, const node_t *file, edits_t *edits)
{
    size_t count = edits->n;
    const node_t *a = node_first(node_find(run, "levels"));
    const node_t *b = node_first(node_find(file, "levels"));
    do {
        edit_t level = {"levels", level_name(a), .place = b ? b->place : where.place};
        if (same_text(level_name(a), level_name(b)))
            compare_maps(level, a, b, nullptr, edits);
        else
            compare_key(level, "name", a, b, nullptr, edits);
        a = a ? a->next : nullptr, b = b ? b->next : nullptr;
    } while (a && b);
    if (a || b) {
        edits->n = count;
        compare_key(where, "levels", run, file, nullptr, edits);
    }
}

/* One that comes or goes is a single edit. */
static void compare_tariffs(edit_t where, const node_t *run, const node_t *file, edits_t *edits)
{
    node_each (tariff, file) {
        const node_t *old = given(node_find(run, tariff->key));
        if (old && tariff->kind == NODE_MAP)
            compare_maps((edit_t){"tariffs", tariff->key, .place = tariff->place}, old, tariff,
                         nullptr, edits);
        else
            compare_key(where, tariff->key, run, file, nullptr, edits);
    }
    node_each (tariff, run)
        if (!node_find(file, tariff->key))
            compare_key(where, tariff->key, run, file, nullptr, edits);
}

static void compare_section(const char *key, const node_t *run, const node_t *file, edits_t *edits)
{
    static const char *const apart[] = {"version", "levels", "participants", nullptr};
    const node_t *a = given(node_find(run, key));
    const node_t *b = given(node_find(file, key));
    edit_t where = {.place = b ? b->place : (place_t){file->place.file, 0}};
    if (text_find(key, apart) >= 0)
        return;
    if (text_equal(key, "tariffs"))
        compare_tariffs((edit_t){key, .place = where.place}, a, b, edits);
    else if ((!a || a->kind == NODE_MAP) && (!b || b->kind == NODE_MAP))
        compare_maps((edit_t){key, .place = where.place}, a, b, nullptr, edits);
    else
        compare_key(where, key, run, file, nullptr, edits);
}

void edits_find(const node_t *run, const node_t *file, edits_t *edits)
{
    node_each (child, file)
        compare_section(child->key, run, file, edits);
    node_each (child, run)
        if (!node_find(file, child->key))
            compare_section(child->key, run, file, edits);
    compare_levels((edit_t){.place = {file->place.file, 0}}, run, file, edits);
    compare_participants(run, file, edits);
}
