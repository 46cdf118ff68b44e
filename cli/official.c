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
    bool *is_unknown;         /* by meter, as far as this pass has found */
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
    vec_each (other, earlier)
        if (*other == meter)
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
    if (effect->unknown && !giving->is_unknown[meter])
        vec_push(&effects->unknown, giving->file->meters.at[meter].meter);
    giving->is_unknown[meter] = effect->unknown;
    effects->without_peaks |= effect->without_peaks;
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
        if (part->readings && !note_meter(giving, position, meter))
            return false;
    }
    return true;
}

/* Some meters' readings from one slot on, for one command. */
typedef struct {
    int32_t slot;
    VEC(official_t) officials;
    indices_t meters; /* for each of them: its position in the file */
} parcel_t;

static bool give_parcel(giving_t *giving, parcel_t *parcel, bool dry_run)
{
    const official_target_t *target = giving->target;
    size_t count = parcel->officials.n;
    command_t command = {COMMAND_OFFICIAL, NONE, .slot = parcel->slot,
                         .official = {parcel->officials.at, count}};
    parcel->officials.n = parcel->meters.n = 0;
    if (count == 0)
        return true;
    const Lem__Effect *effect = target->take(target->context, &command, dry_run, giving->err);
    if (effect && effect->n_others != count - 1)
        return err_add(giving->err, "the daemon does not say what has become of all meters");
    bool ok = effect != nullptr;
    for (size_t i = 0; ok && i < count; i++)
        ok = add_effect(giving, parcel->meters.at[i], i ? effect->others[i - 1] : effect);
    return ok;
}

/* Adds what the meter has of so many slots, with gaps before it if it begins later. */
static void pack(giving_t *giving, parcel_t *parcel, uint32_t index, int32_t slots)
{
    const meter_readings_t *meter = &giving->file->meters.at[index];
    int32_t skipped = parcel->slot - meter->first_slot;
    int32_t count = CLAMP((int32_t)meter->readings.n - skipped, 0, slots);
    const reading_t *readings = count && skipped >= 0 ? meter->readings.at + skipped : nullptr;
    if (count && skipped < 0) {
        reading_t *padded = arena_new(&giving->arena, reading_t, (size_t)count);
        for (int32_t i = 0; i < count; i++)
            padded[i] = i + skipped < 0 ? reading_unknown() : meter->readings.at[i + skipped];
        readings = padded;
    }
    vec_push(&parcel->officials, (official_t){meter->meter, readings, (size_t)count});
    vec_push(&parcel->meters, index);
}

static int32_t end_of(const meter_readings_t *meter)
{
    return meter->first_slot + (int32_t)meter->readings.n;
}

/* A meter without readings is given once too, to learn whether anyone has it. */
static bool give_by_meter(giving_t *giving, parcel_t *parcel, uint32_t index, bool dry_run)
{
    const meter_readings_t *meter = &giving->file->meters.at[index];
    parcel->slot = meter->first_slot;
    do {
        pack(giving, parcel, index, LIMIT_OFFICIAL_SLOTS);
        if (!give_parcel(giving, parcel, dry_run))
            return false;
        parcel->slot += LIMIT_OFFICIAL_SLOTS;
    } while (parcel->slot < end_of(meter) && !giving->is_unknown[index]);
    return true;
}

/* Each command has its slots shared again, so all meters of a slot go together. */
static bool give_by_slot(giving_t *giving, parcel_t *parcel, bool dry_run)
{
    enum { MOST_ENTRIES = 8000, MOST_METERS = 3000 }; /* for one message, and between two ticks */
    const readings_file_t *file = giving->file;
    int32_t first = LIMIT_SLOTS;
    int32_t end = 0;
    bool ok = true;
    for (uint32_t i = 0; i < file->meters.n; i++) {
        const meter_readings_t *meter = &file->meters.at[i];
        first = meter->readings.n ? MIN(first, meter->first_slot) : first;
        end = meter->readings.n ? MAX(end, end_of(meter)) : end;
        ok = ok && (meter->readings.n || give_by_meter(giving, parcel, i, dry_run));
    }
    size_t width = MAX(giving->target->sharers, file->meters.n);
    int32_t slots = (int32_t)CLAMP(MOST_ENTRIES / width, 1, LIMIT_OFFICIAL_SLOTS);
    for (parcel->slot = first; ok && parcel->slot < end; parcel->slot += slots) {
        for (uint32_t i = 0; ok && i < file->meters.n; i++) {
            const meter_readings_t *meter = &file->meters.at[i];
            if (!giving->is_unknown[i] && meter->first_slot < parcel->slot + slots &&
                end_of(meter) > parcel->slot && meter->readings.n)
                pack(giving, parcel, i, slots);
            ok = parcel->meters.n < MOST_METERS || give_parcel(giving, parcel, dry_run);
        }
        ok = ok && give_parcel(giving, parcel, dry_run);
    }
    return ok;
}

static void begin_pass(giving_t *giving)
{
    vec_each (meters, &giving->meters_of)
        meters->n = 0;
    map_free(&giving->positions);
    giving->is_unknown = arena_new(&giving->arena, bool, giving->file->meters.n);
    giving->effects.without_peaks = false;
    giving->effects.bills.n = giving->effects.unknown.n = 0;
    giving->effects.early = giving->file->after_end;
    giving->effects.unowned = giving->file->before_start;
}

static bool give_all(giving_t *giving, bool dry_run)
{
    begin_pass(giving);
    parcel_t parcel = {};
    bool ok = !giving->target->sharers || give_by_slot(giving, &parcel, dry_run);
    for (uint32_t i = 0; ok && !giving->target->sharers && i < giving->file->meters.n; i++)
        ok = give_by_meter(giving, &parcel, i, dry_run);
    vec_free(&parcel.officials);
    vec_free(&parcel.meters);
    return ok;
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
 * none at their time, and nullptr if nobody has ever had that meter. */
static bool find_owner(giving_t *giving, const meter_readings_t *meter, const char *name,
                       const char **owner)
{
    const official_target_t *target = giving->target;
    official_t part = {name, meter->readings.at, MIN(meter->readings.n, LIMIT_OFFICIAL_SLOTS)};
    command_t command = {COMMAND_OFFICIAL, NONE, .slot = meter->first_slot, .official = {&part, 1}};
    const Lem__Effect *effect = target->take(target->context, &command, true, giving->err);
    if (!effect)
        return false;
    const char *first = effect->n_bills ? effect->bills[0]->participant : nullptr;
    *owner = effect->unknown ? nullptr : arena_text(&giving->arena, first ? first : "");
    return true;
}

/* --meter may stand in for an id that the run does not know, but not for somebody else's. */
static bool check_given_name(giving_t *giving, const meter_readings_t *meter, const char *given)
{
    const char *owner = nullptr, *given_owner = nullptr;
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
    const char *given = call_value(call, "meter", nullptr);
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
    readings_file_t file = {};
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
