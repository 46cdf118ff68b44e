#include "lab/generate/measured.h"

#include <errno.h>

#include "common/base/log.h"
#include "common/base/tabular.h"
#include "common/base/text.h"
#include "common/input/document/document.h"
#include "common/input/series/measures.h"
#include "common/input/time/tzdata.h"
#include "lab/generate/entry.h"
#include "lab/generate/owners.h"
#include "lab/generate/start.h"
#include "lab/generate/usable.h"

enum { SLOT = 15 * MINUTE };

static const struct {
    const char *name, *flag, *column, *unit;
} options[] = {
    [MEASURED_LOAD] = {"load", "--load", "load-column", "load-unit"},
    [MEASURED_PV] = {"pv", "--pv", "pv-column", "pv-unit"},
    [MEASURED_PRICE] = {"price", "--price", "price-column", "price-unit"},
};

/* Options that are keys of the loads' file. */
static const char *const load_keys[] = {"stamp", "sheet", "unzip"};

bool measured_is_asked_for(const call_t *call)
{
    for (int i = 0; i < MEASURED_FILES; i++)
        if (call_value(call, options[i].name, nullptr))
            return true;
    return false;
}

/* The entries stand in a document of their own, so that --set reaches them as in a scenario. */
static bool read_specs(measured_community_t *measured, call_t *call)
{
    arena_t *arena = &measured->arena;
    node_t *root = node_new(arena, NODE_MAP, (place_t){});
    node_t *series = node_new(arena, NODE_MAP, (place_t){});
    series->key = "series";
    node_append(root, series);
    for (int i = 0; i < MEASURED_FILES; i++) {
        const char *path = call_value(call, options[i].name, nullptr);
        if (!path)
            continue;
        node_t *entry = measured->files[i].entry =
            entry_new(arena, options[i].name, path, options[i].flag);
        entry_put(arena, entry, "unit", call_value(call, options[i].unit, nullptr));
        entry_put(arena, entry, "gaps", call_value(call, "gaps", nullptr));
        entry_put(arena, entry, "dates", call_value(call, "dates", nullptr));
        for (size_t k = 0; i == MEASURED_LOAD && k < COUNT(load_keys); k++)
            entry_put(arena, entry, load_keys[k], call_value(call, load_keys[k], nullptr));
        if (i == MEASURED_LOAD && call_flag(call, "cumulative"))
            entry_put(arena, entry, "cumulative", "true");
        entry_put(arena, entry, "repeat", start_is_live(call) ? "true" : nullptr);
        node_append(series, entry);
    }
    if (!measured->files[MEASURED_LOAD].entry)
        return call_wrong(call, "--pv and --price need --load");
    const node_t *last = series->last;
    vec_each (set, &call->sets) {
        call->wrong |= !document_set(arena, root, *set, &call->err);
        if (!text_after(*set, "series.") || series->last != last)
            return call_wrong(
                call, "here --set is for the given files' keys, as in --set series.pv.repeat=true");
    }
    for (int i = 0; i < MEASURED_FILES; i++)
        if (measured->files[i].entry)
            call->wrong |= !spec_read(measured->files[i].entry, &measured->files[i].spec,
                                      &(fields_context_t){arena, &call->err});
    const char *unit = call_value(call, "unit", nullptr);
    if (unit && !legend_unit(unit).measure)
        return call_wrong(call, "--unit is W, kW, MW, Wh, kWh or MWh, not '%s'", unit);
    return !call->wrong;
}

static bool choose_tracks(measured_community_t *measured, call_t *call, int role)
{
    measured_file_t *file = &measured->files[role];
    recording_t *recording = &file->recording;
    bool prices = role == MEASURED_PRICE;
    vec_each (name, &recording->wanted) {
        vec_push(&file->tracks, recording_find(recording, *name, (place_t){}));
        if (!*vec_last(&file->tracks))
            return false;
    }
    if (file->tracks.n == 0)
        usable_choose(file, prices);
    if (file->tracks.n == 0) {
        usable_tell_left_out(file);
        return err_add(&call->err, "%s has no column of %s; --%s names one to use all the same",
                       recording->path, prices ? "prices" : "energy or power",
                       options[role].column);
    }
    if (prices && file->tracks.n > 1)
        return err_add(&call->err,
                       "%s has %zu prices; choose one with --price-column, such as '%s'",
                       recording->path, file->tracks.n, file->tracks.at[0]->name);
    if (!prices && !measures_unit(recording, file->tracks.at[0]).measure) {
        file->spec.unit = call_value(call, "unit", nullptr);
        entry_put(&measured->arena, file->entry, "unit", file->spec.unit);
    }
    vec_each (track, &file->tracks) {
        unit_t unit = measures_unit(recording, *track);
        if (!unit.measure)
            return err_add(&call->err,
                           "%s does not state the unit of column '%s'; give it with --%s",
                           recording->path, (*track)->name, options[role].unit);
        if ((unit.measure == MEASURE_PRICE) != prices)
            return err_add(&call->err, "%s: column '%s' is in %s, which does not suit %s",
                           recording->path, (*track)->name, unit.name, options[role].flag);
        measured->currency = unit.currency ? unit.currency : measured->currency;
    }
    return true;
}

static bool use_zone(measured_community_t *measured, const char *name, err_t *err)
{
    measured->time.zone_name = name;
    measured->time.zone.n = 0;
    return tzdata_load(name, (place_t){"--zone", 0}, &measured->time.zone, err);
}

/* Without --zone, the community is where its loads say that they are. */
static bool read_file(measured_community_t *measured, call_t *call, int role)
{
    measured_file_t *file = &measured->files[role];
    recording_t *recording = &file->recording;
    *recording = (recording_t){&file->spec, file->spec.file, &measured->time, .err = &call->err};
    vec_each (name, call_values(call, options[role].column))
        vec_push(&recording->wanted, *name);
    if (!recording_read(recording) || !choose_tracks(measured, call, role))
        return false;
    if (call_value(call, "zone", nullptr))
        return true;
    if (recording->zone_origin == ZONE_OF_RUN)
        log_warning("%s names no time zone, so it is read in %s; give --zone if that is wrong",
                    recording->path, measured->time.zone_name);
    return role != MEASURED_LOAD || use_zone(measured, recording->zone_name.name, &call->err);
}

typedef struct {
    int64_t from, to;
    const char *from_path, *to_path; /* of the files that set them */
    extent_t typical;                /* in local time: of a typical year that is not whole */
} overlap_t;

static bool narrow(measured_file_t *file, overlap_t *overlap)
{
    vec_each (track, &file->tracks) {
        const rates_t *rates = recording_curve(&file->recording, *track);
        if (!rates || !recording_check_unit(&file->recording, *track))
            return false;
        extent_t extent = rates_extent(rates);
        if (rates->yearless && extent.to - extent.from < 365 * DAY)
            overlap->typical = extent;
        if (rates_repeat(rates))
            continue;
        if (extent.from > overlap->from) {
            overlap->from = extent.from;
            overlap->from_path = rates->path;
        }
        if (extent.to < overlap->to) {
            overlap->to = extent.to;
            overlap->to_path = rates->path;
        }
    }
    return true;
}

static bool choose_period(measured_community_t *measured, call_t *call, int days)
{
    timing_t *time = &measured->time;
    overlap_t overlap = {INT64_MIN, INT64_MAX};
    for (int i = 0; i < MEASURED_FILES; i++)
        if (!narrow(&measured->files[i], &overlap))
            return false;
    if (!overlap.from_path && overlap.typical.to) {
        overlap.from = overlap.typical.from - zone_offset(&time->zone, overlap.typical.from);
        overlap.to = overlap.typical.to - zone_offset(&time->zone, overlap.typical.to);
        overlap.from_path = overlap.to_path = "a typical year";
    }
    if (overlap.from_path && overlap.from + SLOT > overlap.to)
        return err_add(
            &call->err,
            "the series share no period: one in %s ends at %s, and one in %s begins at %s; "
            "a typical day, week or year can be repeated, as with --set series.pv.repeat=true",
            overlap.to_path, calendar_format(&time->zone, overlap.to).text, overlap.from_path,
            calendar_format(&time->zone, overlap.from).text);
    const char *start = call_value(call, "start", overlap.from_path ? nullptr : "2025-06-16");
    if (!start)
        time->start = divide_down(overlap.from + SLOT - 1, SLOT) * SLOT;
    else if (!start_read(call, start, &time->zone, &time->start))
        return false;
    int usual_days = start_is_live(call) ? LIMIT_REPEAT_DAYS : 7;
    int64_t end = days || !overlap.to_path
                      ? zone_add_days(&time->zone, time->start, days ? days : usual_days)
                      : overlap.to;
    time->slot_ms = INT64_C(1000) * SLOT;
    time->slots = (int32_t)CLAMP((end - time->start) / SLOT, 1, LIMIT_SLOTS);
    return true;
}

static bool check_values(measured_community_t *measured, err_t *err)
{
    int64_t *values = mem_new(int64_t, (size_t)measured->time.slots);
    bool ok = true;
    for (int i = 0; i < MEASURED_FILES; i++) {
        recording_t *recording = &measured->files[i].recording;
        int64_t filled = 0;
        vec_each (track, &measured->files[i].tracks) {
            bool is_whole = rates_resample(recording_curve(recording, *track), &measured->time,
                                           values, &filled, err);
            if (is_whole && i != MEASURED_PRICE)
                usable_doubt(&measured->files[i], *track, values, &measured->time);
            ok &= is_whole;
        }
        recording_tell_filled(recording, filled);
    }
    free(values);
    return ok;
}

/* A later export of the same kind may not show that its stamps are ends. */
static void keep_mark(measured_community_t *measured, const measured_file_t *file)
{
    bool is_shown = file->tracks.n > 0;
    vec_each (track, &file->tracks)
        is_shown &= marking_infers_ends(recording_marking(&file->recording, *track));
    if (is_shown)
        entry_put(&measured->arena, file->entry, "stamp", "end");
}

bool measured_read(measured_community_t *measured, call_t *call, int days)
{
    measured->currency = "EUR";
    if (!read_specs(measured, call) ||
        (call->wrong = !use_zone(measured, call_value(call, "zone", "UTC"), &call->err)))
        return false;
    for (int i = 0; i < MEASURED_FILES; i++)
        if (measured->files[i].entry && !read_file(measured, call, i))
            return false;
    owners_assign(measured);
    for (int i = 0; i < MEASURED_FILES; i++) {
        usable_tell_left_out(&measured->files[i]);
        keep_mark(measured, &measured->files[i]);
    }
    if (!choose_period(measured, call, days) || !check_values(measured, &call->err))
        return false;
    vec_each (track, &measured->files[MEASURED_PRICE].tracks)
        measured->import_price = arena_adopt(
            &measured->arena, text_format("price:%s", entry_column(&measured->arena, *track)));
    return measured->participants.n <= LIMIT_PARTICIPANTS ||
           err_add(&call->err, "that makes more than %d participants", LIMIT_PARTICIPANTS);
}

/* Both are resolved. The path is relative unless the two share only the root. */
static const char *path_from(arena_t *arena, const char *folder, const char *file)
{
    const char *base = arena_adopt(arena, text_format("%s/", folder));
    size_t shared = 0;
    for (size_t i = 0; base[i] && base[i] == file[i]; i++)
        shared = base[i] == '/' ? i + 1 : shared;
    if (shared <= 1)
        return file;
    const char *path = file + shared;
    for (const char *slash = base + shared; (slash = strchr(slash, '/')); slash++)
        path = arena_adopt(arena, text_format("../%s", path));
    return path;
}

static const char *resolve(arena_t *arena, const char *path, err_t *err)
{
    char *resolved = realpath(path, nullptr);
    if (!resolved)
        err_add(err, "cannot find %s: %s", path, strerror(errno));
    return resolved ? arena_adopt(arena, resolved) : nullptr;
}

const char *measured_entries(measured_community_t *measured, const char *folder, err_t *err)
{
    arena_t *arena = &measured->arena;
    const char *lines = "  # `lem profile FILE` shows how each is understood.";
    folder = resolve(arena, folder, err);
    for (int i = 0; i < MEASURED_FILES; i++) {
        measured_file_t *file = &measured->files[i];
        if (!file->entry)
            continue;
        const char *path = folder ? resolve(arena, file->spec.file, err) : nullptr;
        if (!path)
            return nullptr;
        entry_put(arena, file->entry, "file", path_from(arena, folder, path));
        lines = arena_adopt(arena, text_format("%s\n%s", lines, entry_format(arena, file->entry)));
    }
    return lines;
}

void measured_write_participants(FILE *to, const measured_community_t *measured)
{
    fputs("name,area,load,pv\n", to);
    vec_each (spec, &measured->participants) {
        tabular_csv_text(to, spec->name);
        fputs(",Zone-1/Block-1", to);
        for (int i = 0; i < MEASURED_PRICE; i++) {
            fputc(',', to);
            tabular_csv_text(to, spec->sources[i] ? spec->sources[i] : "");
        }
        fputc('\n', to);
    }
}

void measured_free(measured_community_t *measured)
{
    for (int i = 0; i < MEASURED_FILES; i++) {
        recording_free(&measured->files[i].recording);
        vec_free(&measured->files[i].tracks);
        vec_free(&measured->files[i].reasons);
    }
    vec_free(&measured->time.zone);
    vec_free(&measured->participants);
    map_free(&measured->participant_names);
    map_free(&measured->owners);
    arena_free(&measured->arena);
}
