#include "server/hub/watch.h"

#include <sys/stat.h>
#include <sys/statvfs.h>
#include <time.h>

#include "common/base/log.h"
#include "common/base/text.h"
#include "common/tls/trust.h"

enum {
    /* Day-ahead prices come in the early afternoon, so some ten hours are always known. */
    PRICES_WARNING_S = 6 * HOUR,
    SILENCE_S = HOUR, /* beyond the time at which a reading is due */
    SILENT_SLOTS = 2, /* at least */
    DISK_WARNING_S = 14 * DAY,
    DISK_WARNING_BYTES = 256 << 20,
    NAMES_IN_WARNING = 5,
};

typedef enum {
    WARNING_END,
    WARNING_PRICES_ENDING,
    WARNING_PRICES_ESTIMATED,
    WARNING_PRICE_FILE,
    WARNING_METERS,
    WARNING_DISK,
    WARNING_CERTIFICATE,
    WARNING_KINDS
} warning_kind_t;

/* A kind without `when_over` is logged where it arises. */
static const struct {
    const char *name;
    const char *when_over; /* for the log; "" for nothing */
} kinds[WARNING_KINDS] = {
    [WARNING_END] = {"end", ""},
    [WARNING_PRICES_ENDING] = {"prices_ending", ""},
    [WARNING_PRICES_ESTIMATED] = {"prices_estimated",
                                  "the prices have come, and all bills have them"},
    [WARNING_PRICE_FILE] = {"price_file"},
    [WARNING_METERS] = {"meters", "all meters report again"},
    [WARNING_DISK] = {"disk", "the disk has room again"},
    [WARNING_CERTIFICATE] = {"certificate"},
};

struct watch {
    watch_config_t config;
    VEC(int32_t) read; /* by participant: the slot after the latest that it has reported */
    role_t expiring_role;
    int64_t expires; /* 0 if it is not known */
    bool is_logged[WARNING_KINDS];
    size_t logged_silent;
    int32_t logged_end;
};

const char *watch_kind_name(size_t index)
{
    return index < WARNING_KINDS ? kinds[index].name : nullptr;
}

watch_t *watch_new(watch_config_t config)
{
    watch_t *watch = mem_new(watch_t, 1);
    watch->config = config;
    return watch;
}

void watch_free(watch_t *watch)
{
    vec_free(&watch->read);
    free(watch);
}

void watch_resume(watch_t *watch, store_t *store)
{
    db_t *db = store_read(store);
    sqlite3_stmt *row = db_query(db,
                                 "SELECT participant, slot FROM last_readings WHERE participant "
                                 "BETWEEN 0 AND ? AND slot BETWEEN 0 AND ?",
                                 "ii", (int)watch->config.scenario->participants.n, LIMIT_SLOTS);
    while (db_next(db, row))
        watch_note_reading(watch, (uint32_t)sqlite3_column_int(row, 0), sqlite3_column_int(row, 1));
    sqlite3_finalize(row);
}

void watch_note_reading(watch_t *watch, uint32_t participant, int32_t slot)
{
    int32_t *read = vec_reach(&watch->read, participant);
    *read = MAX(*read, slot + 1);
}

void watch_note_certificate(watch_t *watch, role_t role, int64_t expires)
{
    watch->expiring_role = role;
    watch->expires = expires;
}

/* A description in the making. */
typedef struct {
    const watch_t *watch;
    const timing_t *time;
    int32_t next; /* the first slot that is not opened */
    Lem__Watch *message;
    arena_t *arena;
} inspection_t;

PRINTF(3, 4)
static void warn(inspection_t *inspection, warning_kind_t kind, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    Lem__Warning *warning = wire_new(inspection->arena, Lem__Warning, lem__warning);
    warning->kind = (char *)kinds[kind].name;
    warning->text = arena_adopt(inspection->arena, text_vformat(format, arguments));
    va_end(arguments);
    inspection->message->warnings[inspection->message->n_warnings++] = warning;
}

static int64_t seconds_in(const inspection_t *inspection, int64_t slots)
{
    return slots * (inspection->time->slot_ms / 1000);
}

static stamp_t stamp_of(const inspection_t *inspection, int32_t slot)
{
    return calendar_format(&inspection->time->zone, timing_slot_start(inspection->time, slot));
}

static bool ends_with_series(const watch_t *watch)
{
    const timing_t *time = &watch->config.scenario->time;
    return time->open_ended && !time->endless && time->slots < LIMIT_SLOTS &&
           !exchange_is_ended(watch->config.exchange);
}

static void inspect_end(inspection_t *inspection)
{
    int32_t end = inspection->time->slots;
    if (end < LIMIT_SLOTS)
        wire_set(inspection->message, ends, timing_slot_start(inspection->time, end));
    wire_set(inspection->message, ends_with_series, ends_with_series(inspection->watch));
    if (inspection->message->ends_with_series &&
        seconds_in(inspection, end - inspection->next) < PRICES_WARNING_S)
        warn(inspection, WARNING_END,
             "the run ends with its prices at %s, unless they grow; with 'time.duration: open' it "
             "would go on",
             stamp_of(inspection, end).text);
}

static void inspect_prices(inspection_t *inspection)
{
    const price_feed_t *feed = inspection->watch->config.feed;
    const timing_t *time = inspection->time;
    const char *source = nullptr;
    int32_t end = MIN(time->slots, inspection->next + timing_slots_in(time, LIMIT_REPEAT_DAYS / 4));
    int32_t known = price_feed_known_until(feed, MAX(0, inspection->next - 1), end, true, &source);
    if (source || inspection->message->ends_with_series) {
        known = source ? known : time->slots;
        wire_set(inspection->message, prices_known_until, timing_slot_start(time, known));
        wire_set(inspection->message, prices_left_seconds,
                 seconds_in(inspection, MAX(0, known - inspection->next)));
    }
    size_t count = 0;
    const slot_prices_t *repriced = exchange_repriced(inspection->watch->config.exchange, &count);
    int32_t first = known;
    for (size_t i = count; i-- > 0;) {
        inspection->message->estimated_slots += repriced[i].estimated;
        first = repriced[i].estimated ? repriced[i].slot : first;
    }
    inspection->message->has_estimated_slots = true;
    if (source && known < inspection->next)
        warn(inspection, WARNING_PRICES_ESTIMATED,
             "%s has no prices from %s on, so the market trades on those of the last known day%s",
             source, stamp_of(inspection, known).text,
             inspection->message->estimated_slots ? ", and settles provisionally" : "");
    else if (inspection->message->estimated_slots)
        warn(inspection, WARNING_PRICES_ESTIMATED,
             "slots that are settled provisionally, because their prices have not come: %u, the "
             "first at %s",
             inspection->message->estimated_slots, stamp_of(inspection, first).text);
    if (source && known >= inspection->next &&
        inspection->message->prices_left_seconds < PRICES_WARNING_S)
        warn(inspection, WARNING_PRICES_ENDING, "the prices of %s run out at %s", source,
             stamp_of(inspection, known).text);
    if (price_feed_problem(feed))
        warn(inspection, WARNING_PRICE_FILE, "%s", price_feed_problem(feed));
}

static void inspect_meters(inspection_t *inspection)
{
    const watch_t *watch = inspection->watch;
    const scenario_t *scenario = watch->config.scenario;
    Lem__Watch *message = inspection->message;
    int32_t due = exchange_delivered(watch->config.exchange);
    bytes_t names = {};
    message->silent_meters = arena_new(inspection->arena, char *, scenario->participants.n);
    for (uint32_t i = 0; i < scenario->participants.n; i++) {
        membership_t membership = exchange_membership(watch->config.exchange, i);
        int32_t read = MAX(membership.from, i < watch->read.n ? watch->read.at[i] : 0);
        if (!membership_has(membership, due - 1) || due - read <= SILENT_SLOTS ||
            seconds_in(inspection, due - read) <= SILENCE_S)
            continue;
        const char *name = scenario->participants.at[i].name;
        if (message->n_silent_meters < NAMES_IN_WARNING)
            text_append(&names, "%s%s since %s", names.n ? ", " : "", name,
                        stamp_of(inspection, read).text);
        message->silent_meters[message->n_silent_meters++] = (char *)name;
    }
    if (message->n_silent_meters > NAMES_IN_WARNING)
        text_append(&names, " and %zu more", message->n_silent_meters - NAMES_IN_WARNING);
    const char *listed = arena_adopt(inspection->arena, text_finish(&names));
    if (message->n_silent_meters)
        warn(inspection, WARNING_METERS, "silent meters: %s", listed);
}

static void inspect_disk(inspection_t *inspection)
{
    const char *path = inspection->watch->config.db_path;
    struct statvfs disk;
    struct stat file;
    if (statvfs(path, &disk) != 0 || stat(path, &file) != 0)
        return;
    uint64_t free_bytes = (uint64_t)disk.f_bavail * disk.f_frsize;
    wire_set(inspection->message, disk_free_bytes, free_bytes);
    /* In its first day, a run's size says little of its growth. */
    double age_s = (double)seconds_in(inspection, inspection->next);
    double left_s = MIN(1e12, (double)free_bytes / (double)MAX(1, file.st_size) * age_s);
    if (age_s >= DAY)
        wire_set(inspection->message, disk_left_seconds, (int64_t)left_s);
    double needed_s = (double)MIN(
        DISK_WARNING_S, seconds_in(inspection, inspection->time->slots - inspection->next));
    if (age_s >= DAY && left_s < needed_s)
        warn(inspection, WARNING_DISK,
             "the disk of %s has %.0f MB free, which lasts about %.1f days", path,
             (double)free_bytes / 1e6, left_s / DAY);
    else if (free_bytes < DISK_WARNING_BYTES)
        warn(inspection, WARNING_DISK, "the disk of %s has only %.0f MB free", path,
             (double)free_bytes / 1e6);
}

static void inspect_certificates(inspection_t *inspection)
{
    const watch_t *watch = inspection->watch;
    identity_t first = {watch->expiring_role, .expires = watch->expires};
    for (size_t i = 0; i < peers_count(watch->config.peers); i++) {
        const identity_t *identity = peer_identity(peers_at(watch->config.peers, i));
        if (identity->expires && (!first.expires || identity->expires < first.expires))
            first = *identity;
    }
    if (!first.expires)
        return;
    wire_set(inspection->message, certificate_expires, first.expires);
    wire_set(inspection->message, certificate_left_seconds, first.expires - time(nullptr));
    if (inspection->message->certificate_left_seconds <= (int64_t)TRUST_WARNING_DAYS * DAY)
        warn(inspection, WARNING_CERTIFICATE, "the certificate of %s%s%s%s expires at %s",
             *first.name ? "" : "the ", role_names[first.role], *first.name ? " " : "", first.name,
             calendar_format(&inspection->time->zone, first.expires).text);
}

Lem__Watch *watch_describe(const watch_t *watch, arena_t *arena)
{
    inspection_t inspection = {watch, &watch->config.scenario->time,
                               exchange_now(watch->config.exchange).slot + 1,
                               wire_new(arena, Lem__Watch, lem__watch), arena};
    inspection.message->warnings = arena_new(arena, Lem__Warning *, WARNING_KINDS);
    inspect_end(&inspection);
    if (watch->config.feed)
        inspect_prices(&inspection);
    inspect_meters(&inspection);
    if (watch->config.db_path)
        inspect_disk(&inspection);
    inspect_certificates(&inspection);
    return inspection.message;
}

static const char *text_of_kind(const Lem__Watch *described, size_t kind)
{
    for (size_t i = 0; i < described->n_warnings; i++)
        if (described->warnings[i]->kind == kinds[kind].name)
            return described->warnings[i]->text;
    return nullptr;
}

void watch_log(watch_t *watch)
{
    arena_t arena = {};
    const Lem__Watch *described = watch_describe(watch, &arena);
    const timing_t *time = &watch->config.scenario->time;
    if (described->ends_with_series && time->slots != watch->logged_end) {
        log_info("the run ends with its prices at %s, unless they grow",
                 calendar_format(&time->zone, described->ends).text);
        watch->is_logged[WARNING_END] = false;
    }
    watch->logged_end = time->slots;
    watch->is_logged[WARNING_METERS] &= described->n_silent_meters <= watch->logged_silent;
    watch->logged_silent = described->n_silent_meters;
    for (size_t kind = 0; kind < WARNING_KINDS; kind++) {
        const char *text = text_of_kind(described, kind);
        if (kinds[kind].when_over && text && !watch->is_logged[kind])
            log_warning("%s", text);
        else if (kinds[kind].when_over && *kinds[kind].when_over && !text && watch->is_logged[kind])
            log_info("%s", kinds[kind].when_over);
        watch->is_logged[kind] = text != nullptr;
    }
    arena_free(&arena);
}
