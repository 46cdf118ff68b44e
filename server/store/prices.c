#include "server/store/prices.h"

#include "common/base/text.h"
#include "common/input/scenario/scenario_read.h"

enum { GRID_PRICES = 3, MOST_PRICES = GRID_PRICES + LIMIT_LEVELS };

/* The scenario's prices and fees that follow a series. */
typedef struct {
    profile_t *at[MOST_PRICES];
    size_t n;
} followers_t;

static followers_t followers_of(const scenario_t *scenario)
{
    const profile_t *all[MOST_PRICES] = {&scenario->grid.import_price, &scenario->grid.export_price,
                                         &scenario->grid.metering_fee};
    for (size_t i = 0; i < scenario->levels.n; i++)
        all[GRID_PRICES + i] = &scenario->levels.at[i].fee;
    followers_t followers = {.n = 0};
    for (size_t i = 0; i < GRID_PRICES + scenario->levels.n; i++)
        if (all[i]->source.text)
            followers.at[followers.n++] = (profile_t *)all[i];
    return followers;
}

void prices_write(writer_t *writer, const scenario_t *scenario, int32_t slot)
{
    followers_t followers = followers_of(scenario);
    for (size_t i = 0; i < followers.n && slot < scenario->time.slots; i++) {
        const profile_t *profile = followers.at[i];
        if (slot == 0 || profile_at(profile, slot) != profile_at(profile, slot - 1))
            writer_do(writer, "INSERT OR IGNORE INTO prices (source, slot, price) VALUES (?, ?, ?)",
                      "til", profile->source.text, slot, profile_at(profile, slot));
    }
}

/* The stored value of each slot, or NULL if the run did not use that source. */
static const price_t *stored_values(db_t *db, const char *source, int32_t slots, arena_t *arena)
{
    price_t *values = NULL;
    int64_t done = 0;
    price_t price = 0;
    sqlite3_stmt *query =
        db_query(db, "SELECT slot, price FROM prices WHERE source = ? AND slot < ? ORDER BY slot",
                 "ti", source, slots);
    while (db_next(db, query)) {
        if (!values)
            values = arena_new(arena, price_t, (size_t)slots);
        for (; done < MIN(sqlite3_column_int64(query, 0), slots); done++)
            values[done] = price;
        price = sqlite3_column_int64(query, 1);
        if (price < -PRICE_MAX || price > PRICE_MAX)
            err_add(&db->failure, "%s: a stored price of %s is out of range", db->name, source);
    }
    sqlite3_finalize(query);
    for (; values && done < slots; done++)
        values[done] = price;
    return values;
}

static bool is_set_anew(const char *source, const texts_t *sets)
{
    size_t length = strcspn(source, ":");
    for (size_t i = 0; sets && i < sets->n; i++) {
        const char *key = text_after(sets->at[i], "series.");
        if (text_after(sets->at[i], "series=") ||
            (key && strcspn(key, ".=") == length && strncmp(key, source, length) == 0))
            return true;
    }
    return false;
}

bool prices_read(db_t *db, scenario_t *scenario, const texts_t *sets, err_t *err)
{
    timing_t *time = &scenario->time;
    int64_t slots = db_number(db, "SELECT slots FROM run");
    if (time->open_ended)
        time->slots = (int32_t)CLAMP(slots, 1, LIMIT_SLOTS);
    time->open_ended = false;

    /* The source of a stored price is hidden for a moment, so that its file is not read. */
    followers_t followers = followers_of(scenario);
    const char *sources[MOST_PRICES] = {0};
    for (size_t i = 0; i < followers.n; i++) {
        profile_t *profile = followers.at[i];
        sources[i] = profile->source.text;
        if (!is_set_anew(sources[i], sets))
            profile->values = stored_values(db, sources[i], time->slots, &scenario->arena);
        if (profile->values)
            profile->source.text = NULL;
    }
    bool ok = db_ok(db, err) && scenario_load_series(scenario, true, &(indices_t){0}, err);
    for (size_t i = 0; i < followers.n; i++)
        followers.at[i]->source.text = sources[i];
    return ok;
}

bool prices_match(db_t *db, const scenario_t *scenario, int32_t slots, err_t *err)
{
    followers_t followers = followers_of(scenario);
    arena_t arena = {0};
    bool ok = true;
    for (size_t i = 0; ok && i < followers.n; i++) {
        const profile_t *profile = followers.at[i];
        const price_t *stored = stored_values(db, profile->source.text, slots, &arena);
        for (int32_t slot = 0; ok && stored && slot < slots; slot++)
            if (stored[slot] != profile_at(profile, slot))
                ok = err_at(
                    err, profile->source.place,
                    "%s is %s ct/kWh at %s, but the run in %s has used %s", profile->source.text,
                    units_format(profile_at(profile, slot), CT_PER_KWH).text,
                    calendar_format(&scenario->time.zone, timing_slot_start(&scenario->time, slot))
                        .text,
                    db->name, units_format(stored[slot], CT_PER_KWH).text);
    }
    arena_free(&arena);
    return ok && db_ok(db, NULL);
}
