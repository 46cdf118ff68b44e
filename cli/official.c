#include "cli/official.h"

#include "cli/print/effects.h"
#include "common/base/log.h"
#include "common/base/text.h"
#include "common/input/readings/join.h"

typedef struct {
    const official_target_t *target;
    const readings_file_t *file;
    effects_t effects;
    map_t positions;          /* of each participant among the effects' bills */
    VEC(indices_t) meters_of; /* for each of those: the file's meters that have gone to it */
    arena_t arena;
    err_t *err;
} giving_t;

/* NONE if the two have no reading for the same slot. */
static uint32_t shared_slot(const meter_readings_t *a, const meter_readings_t *b)
{
    int64_t end =
        MIN(a->first_slot + (int64_t)a->readings.n, b->first_slot + (int64_t)b->readings.n);
    for (int32_t slot = MAX(a->first_slot, b->first_slot); slot < end; slot++)
        if (a->readings.at[slot - a->first_slot].net != UNKNOWN &&
            b->readings.at[slot - b->first_slot].net != UNKNOWN)
            return (uint32_t)slot;
    return NONE;
}

/* Two meters of one participant would replace each other's readings. */
static bool note_meter(giving_t *giving, uint32_t position, uint32_t meter)
{
    const meter_readings_t *meters = giving->file->meters.at;
    const timing_t *time = giving->target->time;
    indices_t *earlier = vec_reach(&giving->meters_of, position);
    if (earlier->n && *vec_last(earlier) == meter)
        return true;
    vec_each (other, earlier) {
        uint32_t slot = shared_slot(&meters[*other], &meters[meter]);
        if (slot != NONE)
            return err_add(giving->err,
                           "the meters '%s' and '%s' both belong to %s, and both have a "
                           "reading for %s",
                           meters[*other].meter, meters[meter].meter,
                           giving->effects.bills.at[position].participant,
                           calendar_format(&time->zone, timing_slot_start(time, slot)).text);
    }
    vec_push(earlier, meter);
    return true;
}

static bool add_effect(giving_t *giving, uint32_t meter, const Lem__Effect *effect)
{
    effects_t *effects = &giving->effects;
    effects->early += effect->early;
    effects->unowned += effect->unowned;
    for (size_t i = 0; i < effect->n_bills; i++) {
        const Lem__BillEffect *part = effect->bills[i];
        const char *name = part->participant ? part->participant : "";
        if (map_get(&giving->positions, name) == NONE) {
            vec_push(&effects->bills, (bill_effect_t){arena_text(&giving->arena, name)});
            map_put(&giving->positions, vec_last(&effects->bills)->participant,
                    (uint32_t)effects->bills.n - 1);
        }
        uint32_t position = map_get(&giving->positions, name);
        bill_effect_t *bill = vec_reach(&effects->bills, position);
        bill->readings += part->readings;
        bill->news += part->news;
        bill->meter += part->meter;
        bill->cost += part->cost;
        if (!note_meter(giving, position, meter))
            return false;
    }
    return true;
}

static bool give_meter(giving_t *giving, uint32_t index, bool dry_run)
{
    const official_target_t *target = giving->target;
    const meter_readings_t *meter = &giving->file->meters.at[index];
    size_t given = 0;
    do {
        official_t part = {meter->meter, given ? meter->readings.at + given : meter->readings.at,
                           MIN(meter->readings.n - given, LIMIT_OFFICIAL_SLOTS)};
        const Lem__Effect *effect = target->take(
            target->context, meter->first_slot + (int32_t)given, &part, dry_run, giving->err);
        if (!effect || !add_effect(giving, index, effect))
            return false;
        if (effect->unknown) {
            vec_push(&giving->effects.unknown, meter->meter);
            break;
        }
        given += part.n;
    } while (given < meter->readings.n);
    return true;
}

static void begin_pass(giving_t *giving)
{
    vec_each (meters, &giving->meters_of)
        meters->n = 0;
    map_free(&giving->positions);
    giving->effects.bills.n = giving->effects.unknown.n = 0;
    giving->effects.early = giving->file->after_end;
    giving->effects.unowned = giving->file->before_start;
}

static bool give_all(giving_t *giving, bool dry_run)
{
    begin_pass(giving);
    for (uint32_t i = 0; i < giving->file->meters.n; i++)
        if (!give_meter(giving, i, dry_run))
            return false;
    return true;
}

static bool has_known_meter(const giving_t *giving, const char *path)
{
    const texts_t *unknown = &giving->effects.unknown;
    return unknown->n < giving->file->meters.n ||
           err_add(giving->err,
                   "%s: no participant has the name or the meter_id '%s'%s; --meter names the "
                   "participant of a file with one meter",
                   path, unknown->n ? unknown->at[0] : "",
                   unknown->n > 1 ? ", or that of any other meter in the file" : "");
}

/* The participant that a trial gives the meter's first readings to under `name`: "" if there is
 * none at their time, and NULL if nobody has ever had that meter. */
static bool find_owner(giving_t *giving, const meter_readings_t *meter, const char *name,
                       const char **owner)
{
    const official_target_t *target = giving->target;
    official_t part = {name, meter->readings.at, MIN(meter->readings.n, LIMIT_OFFICIAL_SLOTS)};
    const Lem__Effect *effect =
        target->take(target->context, meter->first_slot, &part, true, giving->err);
    if (!effect)
        return false;
    const char *first = effect->n_bills ? effect->bills[0]->participant : NULL;
    *owner = effect->unknown ? NULL : arena_text(&giving->arena, first ? first : "");
    return true;
}

/* --meter may stand in for an id that the run does not know, but not for somebody else's. */
static bool check_given_name(giving_t *giving, const meter_readings_t *meter, const char *given)
{
    const char *owner = NULL, *given_owner = NULL;
    if (!*meter->meter || text_equal(meter->meter, given))
        return true;
    if (!find_owner(giving, meter, meter->meter, &owner) ||
        !find_owner(giving, meter, given, &given_owner))
        return false;
    if (!owner && given_owner)
        log_warning(
            "%s names the meter '%s', which nobody has; its readings go to '%s', as --meter says",
            meter->place.file, meter->meter, given);
    return !owner || (given_owner && text_equal(owner, given_owner)) ||
           err_at(
               giving->err, meter->place,
               "these readings are of the meter '%s', which belongs to %s, but --meter says '%s'; "
               "leave out --meter, or correct the file",
               meter->meter, *owner ? owner : "another participant", given);
}

/* A file of one meter is often named after it. */
static bool name_meters(call_t *call, giving_t *giving, const char *path, readings_file_t *file)
{
    const char *given = call_value(call, "meter", NULL);
    if (given && file->meters.n != 1)
        return call_wrong(call, "--meter is for a file with one meter, and %s has %zu", path,
                          file->meters.n);
    if (given && !check_given_name(giving, file->meters.at, given))
        return false;
    const char *name = strrchr(path, '/') ? strrchr(path, '/') + 1 : path;
    const char *dot = strrchr(name, '.');
    vec_each (meter, &file->meters)
        if (given || !*meter->meter)
            meter->meter =
                given ? given
                      : arena_slice(&file->arena, name, dot ? (size_t)(dot - name) : strlen(name));
    return true;
}

static bool read_files(call_t *call, giving_t *giving, const char *const *paths, size_t count,
                       readings_file_t *joined)
{
    const timing_t *time = giving->target->time;
    readings_file_t *files = mem_new(readings_file_t, count);
    bool ok = true;
    for (size_t i = 0; ok && i < count; i++) {
        series_spec_t spec;
        ok = series_options_read(call, paths[i], &giving->arena, &spec);
        spec.energies = call_flag(call, "energies");
        ok = ok && readings_file_read(&files[i], &spec, time, &call->err) &&
             name_meters(call, giving, paths[i], &files[i]);
    }
    ok = ok && readings_join(joined, files, count, time, &call->err);
    for (size_t i = 0; i < count; i++)
        readings_file_free(&files[i]);
    free(files);
    return ok;
}

bool official_give(call_t *call, const char *const *paths, size_t count,
                   const official_target_t *target)
{
    bool dry_run = call_flag(call, "dry-run");
    readings_file_t file = {0};
    giving_t giving = {target, &file, .err = &call->err};
    bool ok = read_files(call, &giving, paths, count, &file) && give_all(&giving, true) &&
              has_known_meter(&giving, paths[0]);
    if (ok && !dry_run && effects_have_news(&giving.effects)) {
        ok = give_all(&giving, false) &&
             (!target->finish || target->finish(target->context, &call->err));
        if (!ok)
            err_add(&call->err, "some of the readings may have been taken; giving the file again "
                                "takes the rest");
    }
    if (ok)
        effects_print(&giving.effects, target->currency, dry_run, call->json);
    vec_each (meters, &giving.meters_of)
        vec_free(meters);
    vec_free(&giving.meters_of);
    map_free(&giving.positions);
    vec_free(&giving.effects.bills);
    vec_free(&giving.effects.unknown);
    arena_free(&giving.arena);
    readings_file_free(&file);
    return ok;
}
