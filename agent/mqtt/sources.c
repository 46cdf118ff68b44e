#include "agent/mqtt/sources.h"

#include <strings.h>

#include "agent/mqtt/presets.h"
#include "agent/mqtt/topic.h"
#include "common/base/log.h"
#include "common/base/text.h"
#include "common/device/devices.h"

typedef struct {
    const char *name;
    quantity_t quantity;
    double factor;
} mqtt_unit_t;

static const mqtt_unit_t units[] = {
    {"kWh", QUANTITY_ENERGY, 1},   {"Wh", QUANTITY_ENERGY, 1e-3},
    {"MWh", QUANTITY_ENERGY, 1e3}, {"mWh", QUANTITY_ENERGY, 1e-6},
    {"kW", QUANTITY_POWER, 1},     {"W", QUANTITY_POWER, 1e-3},
    {"%", QUANTITY_SHARE, 1e-2},   {"percent", QUANTITY_SHARE, 1e-2},
};

/* Letter case counts only where it tells two units apart. */
static const mqtt_unit_t *find_unit(const char *name)
{
    const mqtt_unit_t *found = nullptr;
    size_t alike = 0;
    for (const mqtt_unit_t *unit = units; unit < units + COUNT(units); unit++) {
        if (text_equal(name, unit->name))
            return unit;
        if (strcasecmp(name, unit->name) == 0 && alike++ == 0)
            found = unit;
    }
    return alike == 1 ? found : nullptr;
}

/* const mqtt_unit_t * */
static bool field_unit(const field_t *field, const node_t *node, void *target,
                       const fields_context_t *context)
{
    const char *name = nullptr;
    if (!field_text(field, node, &name, context))
        return false;
    *(const mqtt_unit_t **)target = find_unit(name);
    return find_unit(name) ||
           err_at(context->err, node->place,
                  "unknown unit '%s'; use kWh, Wh, MWh or mWh, kW or W, or percent", name);
}

/* const char * */
static bool field_topic(const field_t *field, const node_t *node, void *target,
                        const fields_context_t *context)
{
    return field_text(field, node, target, context) &&
           topic_check(*(const char **)target, node->place, context->err);
}

typedef struct {
    word_t preset_name, participant_name;
    const char *topic, *time, *availability;
    const mqtt_unit_t *unit;
    bool on_change;

    const node_t *node;
    size_t position;
    uint32_t participant;
    preset_t preset; /* zeroed if it has none */
    const fields_context_t *context;
    mqtt_terms_t *terms;
} mqtt_source_t;

/* The values' keys come first, in the order of their columns. */
static const field_t source_fields[] = {
    {"net"},
    {"import"},
    {"export"},
    {"demand"},
    {"generation"},
    {"charge"},
    {"ev_charge"},
    {"ev_present"},
    {"preset", FIELD(word, mqtt_source_t, preset_name)},
    {"participant", FIELD(word, mqtt_source_t, participant_name)},
    {"topic", FIELD(topic, mqtt_source_t, topic)},
    {"time", FIELD(text, mqtt_source_t, time)},
    {"unit", FIELD(unit, mqtt_source_t, unit)},
    {"on_change", FIELD(flag, mqtt_source_t, on_change)},
    {"availability", FIELD(topic, mqtt_source_t, availability)},
    {},
};

const char *source_key(meter_column_t column)
{
    ASSERT(column < METER_VALUES);
    return source_fields[column].key;
}

/* What is written for one term. */
typedef struct {
    const char *topic, *path, *entity;
    const mqtt_unit_t *unit;
    double scale;
    const node_t *when;
} value_t;

static const field_t value_fields[] = {
    {"topic", FIELD(topic, value_t, topic)},
    {"path", FIELD(text, value_t, path)},
    {"entity", FIELD(topic, value_t, entity)},
    {"unit", FIELD(unit, value_t, unit)},
    {"scale", FIELD_IN(number, value_t, scale, -1e9, 1e9)},
    {"when"},
    {},
};

/* An empty key usually keeps its default, but here that could bill a thousand times too much. */
static bool read_keys(const field_t *fields, const node_t *map, void *target,
                      const fields_context_t *context)
{
    const node_t *unit = node_find(map, "unit");
    return fields_read(fields, map, target, context) &&
           (!unit || unit->kind != NODE_EMPTY ||
            err_at(context->err, unit->place, "unit is empty"));
}

/* ---- Terms ---- */

/* The source's topic with `ending`, unless it has that already. */
static const char *topic_with(const mqtt_source_t *source, const char *ending)
{
    const char *topic = source->topic;
    const char *last = strrchr(topic, '/');
    bool has_it = !ending || (strlen(topic) > strlen(ending) &&
                              text_equal(topic + strlen(topic) - strlen(ending), ending));
    return has_it ? topic
                  : arena_adopt(source->context->arena,
                                text_format("%s%s%s", topic, last && !last[1] ? "" : "/", ending));
}

/* As Home Assistant's statestream names it. nullptr if `entity` is none. */
static const char *topic_of_entity(const mqtt_source_t *source, const char *entity)
{
    const char *dot = strchr(entity, '.');
    if (!dot || strchr(entity, '/'))
        return nullptr;
    char *ending = text_format("%.*s/%s/state", (int)(dot - entity), entity, dot + 1);
    const char *topic = topic_with(source, ending);
    free(ending);
    return topic;
}

/* A source's unit is that of its counters, so a charge takes it only if it is percent. */
static const mqtt_unit_t *usual_unit(const mqtt_source_t *source, meter_column_t column)
{
    bool is_counter = column < METER_ENERGIES;
    if (source->unit && is_counter == (source->unit->quantity != QUANTITY_SHARE))
        return source->unit;
    const char *name = is_counter ? source->preset.unit : source->preset.charge_unit;
    return name ? find_unit(name) : is_counter ? find_unit("kWh") : nullptr;
}

static bool set_unit(mqtt_term_t *term, const mqtt_source_t *source, const value_t *value)
{
    err_t *err = source->context->err;
    const char *key = source_key(term->column);
    if (term->column == METER_EV_PRESENT)
        return !value->unit || err_at(err, term->place, "ev_present has no unit");
    if (value->when)
        return err_at(err, term->place, "'when' is only for ev_present");
    const mqtt_unit_t *unit = value->unit ? value->unit : usual_unit(source, term->column);
    if (term->column < METER_ENERGIES && unit->quantity == QUANTITY_SHARE)
        return err_at(err, term->place, "%s is a counter or a power, and cannot be in percent",
                      key);
    if (!unit || (term->column >= METER_ENERGIES && unit->quantity == QUANTITY_POWER))
        return err_at(err, term->place,
                      "%s needs its own unit, percent or kWh, as in '%s: {%s: ..., unit: percent}'",
                      key, key, value->path ? "path" : "topic");
    term->quantity = unit->quantity;
    term->unit = unit->name;
    term->factor = unit->factor * value->scale;
    return true;
}

static bool add_term(const mqtt_source_t *source, meter_column_t column, const value_t *value,
                     const node_t *node)
{
    bool is_whole = !value->path || text_equal(value->path, ".") || text_equal(value->path, "$");
    mqtt_term_t term = {
        .participant = source->participant,
        .column = column,
        .place = node->place,
        .source = source->position,
        .topic = value->topic,
        .path = is_whole ? nullptr : value->path,
        .time = is_whole ? nullptr : source->time,
        .availability = source->availability,
        .on_change = source->on_change,
        .is_preset = node == source->node,
        .quantity = QUANTITY_PRESENCE,
        .factor = 1,
        .when = value->when,
    };
    if (!set_unit(&term, source, value))
        return false;
    vec_push(source->terms, term);
    return true;
}

/* A single word is an entity, a path or a topic, by what the source leaves open. */
static bool read_word(const mqtt_source_t *source, meter_column_t column, const node_t *node,
                      value_t *value)
{
    const field_t *field = &source_fields[column];
    if (source->preset.names_entities)
        return field_topic(field, node, &value->entity, source->context);
    if (source->topic && (!source->preset.name || source->preset.ending))
        return field_text(field, node, &value->path, source->context);
    return field_topic(field, node, &value->topic, source->context);
}

static bool read_term(const mqtt_source_t *source, meter_column_t column, const node_t *node)
{
    err_t *err = source->context->err;
    value_t value = {.scale = 1, .when = node_find(node, "when")};
    if (node->kind == NODE_EMPTY)
        return err_at(err, node->place, "%s needs a path or a topic, or none", source_key(column));
    if (!(node->kind == NODE_MAP ? read_keys(value_fields, node, &value, source->context)
                                 : read_word(source, column, node, &value)))
        return false;
    if (value.entity && (!source->preset.names_entities || value.topic))
        return err_at(err, node->place, "an entity needs the preset home-assistant, and no topic");
    if (value.entity && !(value.topic = topic_of_entity(source, value.entity)))
        return err_at(err, node->place, "'%s' is no entity; write it like sensor.grid_import",
                      value.entity);
    if (!value.topic && (!source->topic || (source->preset.name && !source->preset.ending)))
        return err_at(err, node->place, "%s needs %s", source_key(column),
                      source->preset.names_entities ? "an entity or a topic" : "a topic");
    if (!value.topic)
        value.topic = topic_with(source, source->preset.ending);
    return add_term(source, column, &value, node);
}

static bool read_column(const mqtt_source_t *source, meter_column_t column, const node_t *node)
{
    if (node->kind == NODE_TEXT && text_equal(node->text, "none"))
        return true;
    if (node->kind != NODE_LIST)
        return read_term(source, column, node);
    bool ok = node->first || err_at(source->context->err, node->place, "the sum for %s is empty",
                                    source_key(column));
    node_each (item, node)
        ok &= read_term(source, column, item);
    return ok;
}

static bool add_preset_terms(const mqtt_source_t *source)
{
    const preset_t *preset = &source->preset;
    const char *net = node_text_at(source->node, "net");
    bool has_net = node_find(source->node, "net") && !(net && text_equal(net, "none"));
    bool ok = true;
    for (size_t i = 0; i < preset->term_count; i++) {
        const preset_term_t *term = &preset->terms[i];
        value_t value = {topic_with(source, term->ending ? term->ending : preset->ending),
                         term->path, .scale = 1};
        if (!node_find(source->node, source_key(term->column)) &&
            !(has_net && term->column <= METER_EXPORT))
            ok &= add_term(source, term->column, &value, source->node);
    }
    return ok;
}

/* ---- Sources ---- */

static bool apply_preset(mqtt_source_t *source)
{
    err_t *err = source->context->err;
    const preset_t *preset = preset_find(source->preset_name, err);
    if (!preset)
        return false;
    source->preset = *preset;
    source->topic = source->topic ? source->topic : preset->topic;
    source->time = source->time ? source->time : preset->time;
    source->availability = source->availability ? source->availability : preset->availability;
    source->on_change |= preset->on_change && !node_text_at(source->node, "on_change");
    return source->topic ||
           err_at(err, source->node->place,
                  "the preset %s needs 'topic', with which the device's topics begin",
                  preset->name);
}

static bool find_participant(mqtt_source_t *source, const scenario_t *scenario,
                             const indices_t *participants)
{
    word_t name = source->participant_name;
    source->participant =
        name.text ? map_get(&scenario->participant_names, name.text) : participants->at[0];
    if (!name.text && participants->n > 1)
        return err_at(source->context->err, source->node->place,
                      "the agent acts for several participants, so a source needs 'participant'");
    return source->participant != NONE ||
           err_at(source->context->err, name.place, "%s has no participant '%s'; %s",
                  scenario->path, name.text,
                  text_hint_from(name.text, scenario->participants.at, scenario->participants.n,
                                 name));
}

static bool read_source(mqtt_source_t *source, const scenario_t *scenario,
                        const indices_t *participants)
{
    const node_t *node = source->node;
    if (node->kind != NODE_MAP)
        return err_at(source->context->err, node->place,
                      "a source must hold keys with values, such as 'preset: tasmota'");
    if (!read_keys(source_fields, node, source, source->context) ||
        (source->preset_name.text && !apply_preset(source)) ||
        !find_participant(source, scenario, participants))
        return false;
    if (source->time && text_equal(source->time, "arrival"))
        source->time = nullptr;
    size_t before = source->terms->n;
    bool ok = add_preset_terms(source);
    for (meter_column_t column = 0; column < METER_VALUES; column++)
        if (node_find(node, source_key(column)))
            ok &= read_column(source, column, node_find(node, source_key(column)));
    if (ok && source->terms->n == before)
        return err_at(source->context->err, node->place,
                      "the source gives no value; add import, export, net, demand, generation, "
                      "charge, ev_charge or ev_present");
    if (ok && indices_find(participants, source->participant) == NONE) {
        log_info("%s:%d: this agent does not act for %s, so the source is passed over",
                 node->place.file, node->place.line, source->participant_name.text);
        source->terms->n = before;
    }
    return ok;
}

/* ---- All terms together ---- */

static bool is_grid(const mqtt_term_t *term)
{
    return term->column <= METER_EXPORT;
}

static bool is_left_to_another(const mqtt_terms_t *terms, const mqtt_term_t *term)
{
    vec_each (other, terms)
        if (other->participant == term->participant && other->source != term->source &&
            (other->column == term->column || (is_grid(other) && is_grid(term))))
            return true;
    return false;
}

static void drop_yielding(mqtt_terms_t *terms, const indices_t *yielding_sources)
{
    for (size_t i = terms->n; i-- > 0;)
        if (terms->at[i].is_preset &&
            indices_find(yielding_sources, (uint32_t)terms->at[i].source) != NONE &&
            is_left_to_another(terms, &terms->at[i]))
            vec_remove(terms, i, 1);
}

static bool check_pair(const mqtt_term_t *earlier, const mqtt_term_t *term, err_t *err)
{
    const char *key = source_key(term->column);
    if (is_grid(earlier) && is_grid(term) &&
        (earlier->column == METER_NET) != (term->column == METER_NET))
        return err_at(err, term->place, "give either net, or import and export; line %d has %s",
                      earlier->place.line, source_key(earlier->column));
    if (earlier->column != term->column)
        return true;
    if (earlier->source != term->source)
        return err_at(err, term->place,
                      "%s comes from line %d already; write a sum as one list, or '%s: none' to "
                      "leave out a preset's",
                      key, earlier->place.line, key);
    return earlier->quantity == term->quantity ||
           err_at(err, term->place, "the sum for %s cannot add %s to %s", key, term->unit,
                  earlier->unit);
}

static bool check_term(const mqtt_terms_t *terms, const mqtt_term_t *term,
                       const scenario_t *scenario, err_t *err)
{
    const participant_spec_t *spec = &scenario->participants.at[term->participant];
    bool has_grid = false;
    vec_each (other, terms) {
        if (other->participant != term->participant)
            continue;
        has_grid |= is_grid(other);
        if (other < term && !check_pair(other, term, err))
            return false;
    }
    size_t kind = term->column == METER_CHARGE ? DEVICE_BATTERY : DEVICE_EV;
    if (term->quantity == QUANTITY_SHARE && !term->is_preset &&
        !(spec->devices && spec->devices[kind]))
        log_warning("%s:%d: %s is in percent, so it counts only while %s has %s_kwh",
                    term->place.file, term->place.line, source_key(term->column), spec->name,
                    device_kinds[kind]->keys.name);
    return has_grid ||
           err_at(err, term->place,
                  "%s needs its meter too: a source with import and export, or net", spec->name);
}

bool sources_read(const node_t *sources, const scenario_t *scenario, const indices_t *participants,
                  mqtt_terms_t *terms, const fields_context_t *context)
{
    if (!sources || sources->kind == NODE_EMPTY)
        return true;
    bool ok = true;
    bool is_list = sources->kind == NODE_LIST;
    indices_t yielding = {};
    uint32_t position = 0;
    for (const node_t *node = is_list ? sources->first : sources; node;
         node = is_list ? node->next : nullptr, position++) {
        mqtt_source_t source = {
            .node = node, .position = position, .context = context, .terms = terms};
        ok &= read_source(&source, scenario, participants);
        if (source.preset.yields)
            vec_push(&yielding, position);
    }
    drop_yielding(terms, &yielding);
    vec_free(&yielding);
    vec_each (term, terms)
        ok = ok && check_term(terms, term, scenario, context->err);
    return ok;
}
