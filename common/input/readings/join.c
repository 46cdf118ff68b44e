#include "common/input/readings/join.h"

#include "common/base/log.h"
#include "common/base/map.h"
#include "common/base/text.h"
#include "common/input/readings/collect.h"

/* A warning names so many meters, and counts the others. */
enum { METERS_NAMED = 10 };

/* What each file has of one meter. */
typedef VEC(meter_readings_t *) parts_t;

/* The meters that one warning is about. */
typedef struct {
    bytes_t text;
    size_t count;
} meter_list_t;

typedef struct {
    readings_file_t *joined;
    const timing_t *time;
    err_t *err;
    meter_list_t one_way[DIRECTIONS];
    meter_list_t gaps;
    int64_t gap_count;
} joiner_t;

/* One meter, while its slots are joined. */
typedef struct {
    const parts_t *parts;
    bool has[DIRECTIONS];
    const meter_readings_t
        *one_way; /* a part whose reading was taken without the other direction */
    int64_t gaps, first_gap;
} joint_t;

static stamp_t show(const joiner_t *joiner, int64_t slot)
{
    return calendar_format(&joiner->time->zone, timing_slot_start(joiner->time, slot));
}

static void list_meter(meter_list_t *list, const char *name, const char *remark)
{
    if (list->count++ < METERS_NAMED)
        text_append(&list->text, "%s'%s' (%s)", list->text.n ? ", " : "", name, remark);
}

/* The caller frees the text. */
static char *finish_list(meter_list_t *list)
{
    if (list->count > METERS_NAMED)
        text_append(&list->text, " and %zu more", list->count - METERS_NAMED);
    return text_finish(&list->text);
}

/* nullptr if it has none for the slot. */
static const reading_t *reading_at(const meter_readings_t *part, int64_t slot)
{
    int64_t index = slot - part->first_slot;
    bool has = index >= 0 && index < (int64_t)part->readings.n;
    return has && part->readings.at[index].net != UNKNOWN ? &part->readings.at[index] : nullptr;
}

static bool fail_on_conflict(const joiner_t *joiner, const meter_readings_t *earlier,
                             const meter_readings_t *later, int64_t slot)
{
    return err_at(joiner->err, later->place,
                  "the meter '%s' has another reading for %s in %s; if one file has the import and "
                  "the other the export, head their values so, and if one corrects the other, give "
                  "it afterwards",
                  later->meter, show(joiner, slot).text, earlier->place.file);
}

/* A net alone contradicts no registers that have it as their difference. */
static bool agree(const reading_t *a, const reading_t *b)
{
    return a->net == b->net &&
           (a->imported == b->imported || a->imported == UNKNOWN || b->imported == UNKNOWN);
}

/* Sets `of` to the part that has the slot's reading, for each of directions_t, or to nullptr. */
static bool find_parts(const joiner_t *joiner, const parts_t *parts, int64_t slot,
                       const meter_readings_t *of[DIRECTIONS])
{
    vec_each (part, parts) {
        const reading_t *reading = reading_at(*part, slot);
        const meter_readings_t **chosen = &of[(*part)->directions];
        if (!reading)
            continue;
        const reading_t *earlier = *chosen ? reading_at(*chosen, slot) : nullptr;
        if (earlier && !agree(earlier, reading))
            return fail_on_conflict(joiner, *chosen, *part, slot);
        if (!earlier || (earlier->imported == UNKNOWN && reading->imported != UNKNOWN))
            *chosen = *part;
    }
    for (directions_t one = DIRECTIONS_IMPORT; of[DIRECTIONS_BOTH] && one < DIRECTIONS; one++)
        if (of[one])
            return fail_on_conflict(joiner, of[DIRECTIONS_BOTH], of[one], slot);
    return true;
}

static void add_reading(reading_t *sum, const reading_t *part)
{
    sum->net = (sum->net == UNKNOWN ? 0 : sum->net) + part->net;
    if (part->imported != UNKNOWN)
        sum->imported = MAX(0, sum->imported) + part->imported;
    sum->demand = sum->demand == UNKNOWN ? part->demand : sum->demand;
    sum->generation = sum->generation == UNKNOWN ? part->generation : sum->generation;
}

static bool has_row(const parts_t *parts, int64_t slot)
{
    vec_each (part, parts)
        if (slot >= (*part)->first_row_slot && slot <= (*part)->last_row_slot)
            return true;
    return false;
}

/* If the files have each direction by itself, a slot needs both. */
static bool join_slot(joiner_t *joiner, joint_t *joint, int64_t slot)
{
    const meter_readings_t *of[DIRECTIONS] = {};
    if (!find_parts(joiner, joint->parts, slot, of))
        return false;
    bool is_half = !of[DIRECTIONS_IMPORT] != !of[DIRECTIONS_EXPORT];
    bool needs_both = joint->has[DIRECTIONS_IMPORT] && joint->has[DIRECTIONS_EXPORT];
    reading_t sum = reading_unknown();
    for (directions_t i = 0; i < DIRECTIONS && !(is_half && needs_both); i++) {
        if (of[i])
            add_reading(&sum, reading_at(of[i], slot));
        if (of[i] && is_half)
            joint->one_way = of[i];
    }
    if (sum.net != UNKNOWN)
        collect_reading(joiner->joined, joiner->time, slot, &sum);
    else if (has_row(joint->parts, slot) && joint->gaps++ == 0)
        joint->first_gap = slot;
    return true;
}

/* A slot that has a file for each direction counts once. */
static int64_t count_outside(const parts_t *parts, bool before)
{
    int64_t of[DIRECTIONS] = {};
    vec_each (part, parts)
        of[(*part)->directions] += before ? (*part)->before_start : (*part)->after_end;
    return of[DIRECTIONS_BOTH] + MAX(of[DIRECTIONS_IMPORT], of[DIRECTIONS_EXPORT]);
}

static void note_lacks(joiner_t *joiner, const joint_t *joint, const char *name)
{
    if (joint->one_way)
        list_meter(&joiner->one_way[joint->one_way->directions], name, joint->one_way->place.file);
    if (joint->gaps == 0)
        return;
    char *remark = text_format("%lld, the first at %s", (long long)joint->gaps,
                               show(joiner, joint->first_gap).text);
    list_meter(&joiner->gaps, name, remark);
    free(remark);
    joiner->gap_count += joint->gaps;
}

static bool join_meter(joiner_t *joiner, const parts_t *parts)
{
    joint_t joint = {parts};
    meter_readings_t meter = {parts->at[0]->meter, parts->at[0]->place, NO_ROW_SLOTS,
                              .before_start = count_outside(parts, true),
                              .after_end = count_outside(parts, false)};
    vec_each (part, parts) {
        joint.has[(*part)->directions] = true;
        collect_reach(&meter, (*part)->first_row_slot, (*part)->last_row_slot);
    }
    collect_meter(joiner->joined, joiner->time, meter);
    joiner->joined->before_start += meter.before_start;
    joiner->joined->after_end += meter.after_end;
    int64_t end = MIN(meter.last_row_slot + 1, joiner->time->slots);
    for (int64_t slot = MAX(meter.first_row_slot, 0); slot < end; slot++)
        if (!join_slot(joiner, &joint, slot))
            return false;
    note_lacks(joiner, &joint, meter.meter);
    vec_each (part, parts)
        vec_free(&(*part)->readings);
    return true;
}

static void tell_lacks(joiner_t *joiner, bool is_joined)
{
    for (directions_t one = DIRECTIONS_IMPORT; one < DIRECTIONS; one++) {
        bool is_import = one == DIRECTIONS_IMPORT;
        char *meters = finish_list(&joiner->one_way[one]);
        if (is_joined && *meters)
            log_warning(
                "only the %s is given for %s, so the %s counts as zero; if another file has "
                "it, give both files at once, since a reading replaces both directions",
                is_import ? "import" : "export", meters, is_import ? "export" : "import");
        free(meters);
    }
    char *meters = finish_list(&joiner->gaps);
    if (is_joined && *meters)
        log_warning("%lld slot%s no official reading, for lack of a value: %s",
                    (long long)joiner->gap_count, joiner->gap_count == 1 ? " gets" : "s get",
                    meters);
    free(meters);
}

bool readings_join(readings_file_t *joined, readings_file_t *files, size_t count,
                   const timing_t *time, err_t *err)
{
    *joined = (readings_file_t){};
    VEC(parts_t) meters = {};
    map_t numbers = {};
    for (size_t i = 0; i < count; i++) {
        vec_each (part, &files[i].meters) {
            if (map_get(&numbers, part->meter) == NONE)
                map_put(&numbers, part->meter, (uint32_t)meters.n);
            parts_t *parts = vec_reach(&meters, map_get(&numbers, part->meter));
            vec_push(parts, part);
        }
    }
    joiner_t joiner = {joined, time, err};
    bool ok = true;
    vec_each (parts, &meters) {
        ok = ok && join_meter(&joiner, parts);
        vec_free(parts);
    }
    tell_lacks(&joiner, ok);
    vec_free(&meters);
    map_free(&numbers);
    if (!ok)
        readings_file_free(joined);
    return ok;
}
