#include "lab/study/study.h"

#include "common/base/files.h"
#include "common/base/json.h"
#include "common/base/text.h"
#include "common/input/document/document.h"
#include "common/input/document/fields.h"

enum { MOST_SEEDS = 100000 };

/* A node as a value for --set. JSON is YAML, and keeps text exactly as it is. */
static const char *assignment_of(arena_t *arena, const char *key, const node_t *value)
{
    char *json = json_finish(node_to_json(value));
    const char *assignment = arena_adopt(arena, text_format("%s=%s", key, json));
    free(json);
    return assignment;
}

static void append_label(bytes_t *label, const node_t *node)
{
    if (node->text)
        bytes_append(label, node->text, strlen(node->text));
    node_each (child, node) {
        if (child != node->first)
            vec_push(label, node->kind == NODE_MAP ? ' ' : '+');
        if (node->kind == NODE_MAP) {
            bytes_append(label, child->key, strlen(child->key));
            vec_push(label, '=');
        }
        append_label(label, child);
    }
}

static const char *label_of(arena_t *arena, const node_t *node)
{
    bytes_t label = {};
    append_label(&label, node);
    const char *text = label.n ? arena_slice(arena, (const char *)label.at, label.n) : "default";
    vec_free(&label);
    return text;
}

static bool field_overrides(const field_t *field, const node_t *node, void *target,
                            const fields_context_t *context)
{
    if (node->kind != NODE_MAP && node->kind != NODE_EMPTY)
        return err_at(context->err, node->place,
                      "%s must hold overrides, such as {time.duration: 1d}", field->key);
    node_each (child, node)
        vec_push((texts_t *)target, assignment_of(context->arena, child->key, child));
    return true;
}

static void add_values(study_t *study, const char *key, const node_t *list)
{
    axis_t axis = {.name = key};
    node_each (value, list) {
        choice_t choice = {.label = label_of(&study->arena, value)};
        vec_push(&choice.sets, assignment_of(&study->arena, key, value));
        vec_push(&axis.choices, choice);
    }
    vec_push(&study->axes, axis);
}

/* From a map of labels to overrides, or a list of overrides, which are then their own labels. */
static bool add_named(study_t *study, const char *name, const node_t *node,
                      const fields_context_t *context)
{
    axis_t axis = {.name = name};
    bool ok = true;
    node_each (child, node) {
        choice_t choice = {.label = child->key ? child->key : label_of(&study->arena, child)};
        ok &= field_overrides(&(field_t){.key = choice.label}, child, &choice.sets, context);
        vec_push(&axis.choices, choice);
    }
    vec_push(&study->axes, axis);
    return ok;
}

static bool field_variants(const field_t *field, const node_t *node, void *study,
                           const fields_context_t *context)
{
    if (!node->first)
        return err_at(context->err, node->place, "%s must list overrides, or name them",
                      field->key);
    return add_named(study, "variant", node, context);
}

static bool field_vary(const field_t *field, const node_t *node, void *study,
                       const fields_context_t *context)
{
    if (node->kind != NODE_MAP)
        return err_at(context->err, node->place, "%s must hold keys, such as 'grid.vat: [0, 0.19]'",
                      field->key);
    bool ok = true;
    node_each (axis, node) {
        if (!axis->first)
            ok = err_at(context->err, axis->place,
                        "%s needs a list of values, or names with their overrides", axis->key);
        else if (axis->kind == NODE_LIST)
            add_values(study, axis->key, axis);
        else
            ok &= add_named(study, axis->key, axis, context);
    }
    return ok;
}

static bool field_seeds(const field_t *field, const node_t *node, void *target,
                        const fields_context_t *context)
{
    study_t *study = target;
    int number = 0;
    if (node->kind != NODE_LIST) {
        if (!field_integer(field, node, &number, context))
            return false;
        study_count_seeds(study, number);
    }
    node_each (seed, node) {
        if (!field_integer(&(field_t){.key = "a seed", .max = INT32_MAX}, seed, &number, context))
            return false;
        vec_push(&study->seeds, number);
    }
    return true;
}

static bool field_generate(const field_t *field, const node_t *node, void *target,
                           const fields_context_t *context)
{
    if (node->kind != NODE_MAP)
        return err_at(context->err, node->place,
                      "%s must hold options of 'lem init', such as {participants: 120}",
                      field->key);
    node_each (option, node) {
        const char *value = nullptr;
        if (!field_text(&(field_t){.key = option->key}, option, &value, context))
            return false;
        vec_push((texts_t *)target,
                 arena_adopt(context->arena, text_format("--%s=%s", option->key, value)));
    }
    return true;
}

static bool field_metrics(const field_t *field, const node_t *node, void *target,
                          const fields_context_t *context)
{
    const char *words = nullptr;
    if (!field_words(field, node, &words, context))
        return false;
    char *rest = arena_text(context->arena, words);
    for (const char *word; (word = strsep(&rest, " ")) && *word;)
        vec_push((texts_t *)target, word);
    return true;
}

static const char *const kind_names[] = {"replay", "plan", nullptr};

static const field_t study_fields[] = {
    {"name", FIELD(name, study_t, name)},
    {"run", FIELD_CHOICE(study_t, kind, kind_names)},
    {"scenario", FIELD(text, study_t, scenario)},
    {"generate", FIELD(generate, study_t, generate)},
    {"set", FIELD(overrides, study_t, sets)},
    {"metrics", FIELD(metrics, study_t, metrics)},
    /* These three take the whole study. */
    {"vary", .read = field_vary},
    {"variants", .read = field_variants},
    {"seeds", .read = field_seeds, .min = 1, .max = MOST_SEEDS},
    {},
};

bool study_read(study_t *study, const char *path, err_t *err)
{
    const char *file = strrchr(path, '/') ? strrchr(path, '/') + 1 : path;
    study->name = arena_slice(&study->arena, file, strcspn(file, "."));
    const node_t *root = document_read(&study->arena, path, err);
    if (!root || !fields_read(study_fields, root, study,
                              &(fields_context_t){.arena = &study->arena, .err = err}))
        return false;
    if (study->scenario && study->generate.n)
        return err_at(err, root->place, "give either 'scenario' or 'generate'");
    if (study->scenario)
        study->scenario = arena_adopt(&study->arena, files_beside(path, study->scenario));
    return true;
}

bool study_vary(study_t *study, const char *assignment, err_t *err)
{
    arena_t *arena = &study->arena;
    place_t origin = {arena_adopt(arena, text_format("--vary %s", assignment)), 0};
    const char *equals = strchr(assignment, '=');
    const char *list = arena_adopt(arena, text_format("[%s]", equals ? equals + 1 : ""));
    const node_t *values = document_parse(arena, list, strlen(list), origin, err);
    if (!values)
        return false;
    if (!equals || equals == assignment || !values->first)
        return err_at(err, origin, "write KEY=A,B,...");
    add_values(study, arena_slice(arena, assignment, (size_t)(equals - assignment)), values);
    return true;
}

void study_count_seeds(study_t *study, int count)
{
    study->seeds.n = 0;
    for (int seed = 1; seed <= count; seed++)
        vec_push(&study->seeds, seed);
}

void study_free(study_t *study)
{
    vec_each (axis, &study->axes) {
        vec_each (choice, &axis->choices)
            vec_free(&choice->sets);
        vec_free(&axis->choices);
    }
    vec_free(&study->axes);
    vec_free(&study->generate);
    vec_free(&study->sets);
    vec_free(&study->seeds);
    vec_free(&study->metrics);
    arena_free(&study->arena);
}

size_t study_variants(const study_t *study)
{
    size_t count = 1;
    vec_each (axis, &study->axes)
        count = MIN(count * axis->choices.n, LIMIT_STUDY_RUNS + 1);
    return count;
}

size_t study_repeats(const study_t *study)
{
    return MAX(1, study->seeds.n);
}

const choice_t *study_choice(const study_t *study, size_t variant, size_t axis)
{
    for (size_t later = study->axes.n - 1; later > axis; later--)
        variant /= study->axes.at[later].choices.n;
    return &study->axes.at[axis].choices.at[variant % study->axes.at[axis].choices.n];
}

static void append_all(texts_t *all, const texts_t *more)
{
    vec_each (text, more)
        vec_push(all, *text);
}

texts_t study_sets(study_t *study, size_t run)
{
    texts_t sets = {};
    append_all(&sets, &study->sets);
    for (size_t axis = 0; axis < study->axes.n; axis++)
        append_all(&sets, &study_choice(study, run / study_repeats(study), axis)->sets);
    if (study->seeds.n)
        vec_push(&sets, arena_adopt(&study->arena,
                                    text_format("seed=%d", study->seeds.at[run % study->seeds.n])));
    return sets;
}
