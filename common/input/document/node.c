#include "common/input/document/node.h"

#include "common/base/json.h"
#include "common/base/text.h"
#include "common/model/bounds.h"

node_t *node_new(arena_t *arena, node_kind_t kind, place_t place)
{
    node_t *node = arena_new(arena, node_t, 1);
    node->kind = kind;
    node->place = place;
    return node;
}

void node_append(node_t *parent, node_t *child)
{
    *(parent->last ? &parent->last->next : &parent->first) = child;
    parent->last = child;
}

void node_append_text(arena_t *arena, node_t *map, const char *key, const char *text)
{
    node_t *child = node_new(arena, NODE_TEXT, map->place);
    child->key = key;
    child->text = text;
    node_append(map, child);
}

node_t *node_find(const node_t *map, const char *key)
{
    node_each (child, map)
        if (child->key && text_equal(child->key, key))
            return child;
    return nullptr;
}

const char *node_text_at(const node_t *map, const char *key)
{
    const node_t *child = node_find(map, key);
    return child ? child->text : nullptr;
}

void node_assign(node_t *target, const node_t *value)
{
    node_t old = *target;
    *target = *value;
    target->key = old.key;
    target->next = old.next;
}

void node_set_text(arena_t *arena, node_t *map, const char *key, const char *text)
{
    node_t *old = node_find(map, key);
    if (old)
        node_assign(old, &(node_t){.kind = NODE_TEXT, .text = text, .place = map->place});
    else
        node_append_text(arena, map, key, text);
}

node_t *node_copy(arena_t *arena, const node_t *node, size_t *count)
{
    node_t *copy = node_new(arena, node->kind, node->place);
    copy->key = node->key;
    copy->text = node->text;
    copy->tabular = node->tabular;
    copy->is_number = node->is_number;
    ++*count;
    node_each (child, node)
        node_append(copy, node_copy(arena, child, count));
    return copy;
}

void node_put(arena_t *arena, node_t *map, const char *key, const node_t *value)
{
    node_t **link = &map->first;
    node_t *before = nullptr;
    for (; *link && !text_equal((*link)->key, key); link = &before->next)
        before = *link;
    map->kind = NODE_MAP;
    if (*link) {
        map->last = map->last == *link ? before : map->last;
        *link = (*link)->next;
    }
    if (value) {
        node_append(map, node_copy(arena, value, &(size_t){}));
        map->last->key = key;
    }
}

/* The rest of `path` if it begins with the whole of `name`, which may itself hold dots. */
static const char *after_step(const char *path, const char *name)
{
    const char *rest = name ? text_after(path, name) : nullptr;
    return !rest || (*rest && *rest != '.') ? nullptr : rest + (*rest == '.');
}

static bool set_in_list(arena_t *arena, node_t *list, const char *path, const node_t *value,
                        err_t *err)
{
    const char *rest = after_step(path, "*");
    unsigned long every = 1;
    if (text_after(path, "*/")) {
        char *end = nullptr;
        every = strtoul(path + 2, &end, 10);
        rest = every ? after_step(end, "") : nullptr;
    }
    if (rest) {
        unsigned long position = 0;
        node_each (item, list)
            if (position++ % every == 0 && !node_set(arena, item, rest, value, err))
                return false;
        return true;
    }
    node_each (item, list)
        if ((rest = after_step(path, node_text_at(item, "name"))))
            return node_set(arena, item, rest, value, err);
    if (list->last && (rest = after_step(path, "-1")))
        return node_set(arena, list->last, rest, value, err);
    size_t index = 0;
    node_each (item, list) {
        char number[24];
        snprintf(number, sizeof number, "%zu", index++);
        if ((rest = after_step(path, number)))
            return node_set(arena, item, rest, value, err);
    }
    return err_at(err, value->place, "%s has no item named '%.*s'",
                  list->key ? list->key : "the list", (int)strcspn(path, "."), path);
}

bool node_set(arena_t *arena, node_t *root, const char *path, const node_t *value, err_t *err)
{
    if (!*path) {
        size_t count = 0;
        node_assign(root, node_copy(arena, value, &count));
        return true;
    }
    size_t steps = 0;
    for (const char *dot = path; (dot = strchr(dot, '.')); dot++)
        steps++;
    if (steps > LIMIT_YAML_DEPTH)
        return err_at(err, value->place, "the key has more than %d parts", LIMIT_YAML_DEPTH);
    if (root->kind == NODE_LIST)
        return set_in_list(arena, root, path, value, err);
    if (root->kind == NODE_TEXT)
        return err_at(err, value->place, "'%s' is a plain value, with no '%s' in it", root->text,
                      path);

    root->kind = NODE_MAP;
    const char *key = arena_slice(arena, path, strcspn(path, "."));
    node_t *child = node_find(root, key);
    if (!child) {
        child = node_new(arena, NODE_EMPTY, value->place);
        child->key = key;
        node_append(root, child);
    }
    return node_set(arena, child, after_step(path, key), value, err);
}

json_t *node_to_json(const node_t *node)
{
    if (node->kind == NODE_EMPTY || node->kind == NODE_TEXT)
        return node->text ? json_text(node->text) : json_null();
    json_t *json = mem_check(node->kind == NODE_MAP ? json_object() : json_array());
    node_each (child, node) {
        if (node->kind == NODE_MAP)
            json_put(json, child->key, node_to_json(child));
        else
            json_push(json, node_to_json(child));
    }
    return json;
}

char *node_to_text(arena_t *arena, const node_t *node)
{
    return node ? arena_adopt(arena, json_finish(node_to_json(node))) : nullptr;
}
