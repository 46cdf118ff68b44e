#include "server/store/prices.h"

#include "common/base/text.h"
#include "common/input/scenario/price_uses.h"
#include "common/input/scenario/profiles.h"

/* Terms are looked at in their own slots, and in the one after those. */
static bool is_used_in(const price_use_t *use, int32_t slot)
{
    return slot >= use->first && slot <= use->end;
}

static bool was_used_before(const price_uses_t *uses, const char *source, int32_t slot)
{
    vec_each (use, uses)
        if (is_used_in(use, slot - 1) && text_equal(use->profile->source.text, source))
            return true;
    return false;
}

void prices_write(writer_t *writer, const scenario_t *scenario, int32_t slot)
{
    price_uses_t uses = slot < scenario->time.slots ? price_uses_of(scenario) : (price_uses_t){};
    vec_each (use, &uses) {
        const profile_t *profile = use->profile;
        if (is_used_in(use, slot) &&
            (!(is_used_in(use, slot - 1) || was_used_before(&uses, profile->source.text, slot)) ||
             profile_value(profile, slot) != profile_value(profile, slot - 1)))
            writer_do(writer, "INSERT OR IGNORE INTO prices (source, slot, price) VALUES (?, ?, ?)",
                      "til", profile->source.text, slot, profile_value(profile, slot));
    }
    vec_free(&uses);
}

void prices_write_again(writer_t *writer, const scenario_t *scenario, int32_t first, int32_t last)
{
    writer_do(writer, "DELETE FROM prices WHERE slot >= ?", "i", first);
    for (int32_t slot = first; slot <= last; slot++)
        prices_write(writer, scenario, slot);
}

static price_t price_in(db_t *db, sqlite3_stmt *row, int column, const char *source)
{
    price_t price = sqlite3_column_int64(row, column);
    if (price < -PRICE_MAX || price > PRICE_MAX)
        err_add(&db->failure, "%s: a stored price of %s is out of range", db->name, source);
    return price;
}

price_t *prices_traded(db_t *db, const char *source, int32_t slots, arena_t *arena)
{
    price_t *values = nullptr;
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
        price = price_in(db, query, 1, source);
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

/* Only as far as the run has come, which for one without an end is far less than its slots. */
bool prices_read(db_t *db, scenario_t *scenario, const texts_t *sets, err_t *err)
{
    static const price_t unused = 0;
    const timing_t time = scenario->time;
    int64_t used = db_number(db, "SELECT coalesce(max(slot), -1) + 2 FROM slots");
    int32_t slots = (int32_t)CLAMP(used, 1, time.slots);
    price_uses_t uses = price_uses_of(scenario);
    vec_each (use, &uses) {
        const char *source = use->profile->source.text;
        const price_t *values = use->profile->values || is_set_anew(source, sets)
                                    ? nullptr
                                    : prices_traded(db, source, slots, &scenario->arena);
        if (values)
            price_uses_link(scenario, source, values, slots);
    }
    vec_each (use, &uses) {
        use->profile->is_recorded = use->profile->values != nullptr;
        if (!use->profile->values && use->first >= slots)
            profile_link(use->profile, &unused, 0, 1);
    }
    vec_free(&uses);

    scenario->time.slots = slots;
    scenario->time.open_ended = false;
    bool ok = db_ok(db, err) && profiles_load_missing_prices(scenario, sets && sets->n, err);
    scenario->time.slots = time.slots;
    return ok;
}

void prices_publish(writer_t *writer, const char *source, int32_t first, int32_t end, price_t price,
                    bool line_ended)
{
    writer_do(writer,
              "INSERT INTO published_prices (source, slot, until_slot, price, line_ended) "
              "VALUES (?, ?, ?, nullif(?, ?), ?)",
              "tiilli", source, first, end, price, (price_t)UNSET, line_ended);
}

bool prices_published(db_t *db, const char *source, numbers_t *known)
{
    bool line_ended = false;
    sqlite3_stmt *row = db_query(db,
                                 "SELECT slot, until_slot, price, line_ended FROM published_prices "
                                 "WHERE source = ? AND slot >= 0 AND until_slot <= ? ORDER BY id",
                                 "ti", source, LIMIT_SLOTS);
    while (db_next(db, row)) {
        int64_t end = sqlite3_column_int64(row, 1);
        price_t price =
            sqlite3_column_type(row, 2) == SQLITE_NULL ? UNSET : price_in(db, row, 2, source);
        line_ended = sqlite3_column_int(row, 3);
        while ((int64_t)known->n < end)
            vec_push(known, UNSET);
        for (int64_t slot = sqlite3_column_int64(row, 0); slot < end; slot++)
            known->at[slot] = price;
    }
    sqlite3_finalize(row);
    return line_ended;
}

int64_t prices_outstanding(db_t *db)
{
    return db_number(db, "SELECT count(*) FROM estimated_prices WHERE outstanding");
}
