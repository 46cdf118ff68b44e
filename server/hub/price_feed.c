#include "server/hub/price_feed.h"

#include "common/base/log.h"
#include "common/base/text.h"
#include "common/input/scenario/changes.h"
#include "common/input/scenario/price_uses.h"
#include "common/input/scenario/profiles.h"
#include "common/model/estimate.h"
#include "server/hub/price_file.h"
#include "server/store/prices.h"

enum {
    LOOK_MS = 200,
    DAYS_AHEAD = 9, /* a week for the agents, a day until they are told again, and one to spare */
    MOST_SLOTS_AHEAD = 20000,
    CORRECTIONS_AT_ONCE = 5000, /* entries, so that the ticks go on */
};

/* A SERIES:COLUMN. Its three lists are by slot. */
typedef struct {
    word_t name;
    bool is_fee;
    bool is_checked;                /* against the others: a fee or a share */
    bool is_replaced;               /* what was read is from another file than what is known */
    price_file_t file, file_before; /* a change that is on trial */
    numbers_t read;                 /* from the file, and not yet taken in */
    numbers_t known;                /* all that files have said; UNSET for the rest */
    numbers_t values; /* what the scenario has: as traded on, and then known or estimated */
    err_t problem;    /* with the file as it was last read */
} price_source_t;

struct price_feed {
    scenario_t *scenario;
    store_t *store;
    exchange_t *exchange; /* nullptr until the run is restored */
    VEC(price_source_t) sources;
    VEC(late_price_t) late; /* of the latest news */
    size_t accepted;        /* how many of them; the others are on trial */
    bool has_news, is_correcting;
    int64_t next_look_ms;
    uint64_t version;
};

int32_t price_feed_slots_ahead(const timing_t *time)
{
    return MIN(timing_slots_in(time, DAYS_AHEAD), MOST_SLOTS_AHEAD);
}

static int32_t next_slot(const price_feed_t *feed)
{
    return feed->exchange ? exchange_now(feed->exchange).slot + 1 : 0;
}

/* The first slot whose value may still change. */
static int32_t first_free(const price_feed_t *feed, const price_source_t *source)
{
    return feed->exchange ? exchange_prices_used(feed->exchange, source->is_fee) : 0;
}

static price_source_t *source_named(const price_feed_t *feed, const char *name)
{
    vec_each (source, &feed->sources)
        if (name && text_equal(source->name.text, name))
            return source;
    return nullptr;
}

static void add_sources(price_feed_t *feed)
{
    price_uses_t uses = price_uses_of(feed->scenario);
    vec_each (use, &uses) {
        if (!source_named(feed, use->profile->source.text))
            vec_push(&feed->sources, (price_source_t){use->profile->source});
        price_source_t *source = source_named(feed, use->profile->source.text);
        source->is_fee |= use->role == PRICE_FEE;
        source->is_checked |= use->role == PRICE_FEE || use->role == PRICE_SHARE;
    }
    vec_free(&uses);
}

static void free_source(price_source_t *source)
{
    vec_free(&source->read);
    vec_free(&source->known);
    vec_free(&source->values);
    err_clear(&source->problem);
}

/* Whether the terms of that slot or of a later one follow it. */
static bool is_used_from(const price_feed_t *feed, const price_source_t *source, int32_t slot)
{
    price_uses_t uses = price_uses_of(feed->scenario);
    bool found = false;
    vec_each (use, &uses)
        found |= use->end >= slot && text_equal(use->profile->source.text, source->name.text);
    vec_free(&uses);
    return found;
}

/* Whether a coming slot follows it, or perhaps one that waits for its prices. */
static bool is_in_use(const price_feed_t *feed, const price_source_t *source)
{
    size_t count = 0;
    const slot_prices_t *repriced =
        feed->exchange ? exchange_repriced(feed->exchange, &count) : nullptr;
    for (size_t i = 0; i < count; i++)
        if (repriced[i].estimated)
            return is_used_from(feed, source, repriced[i].slot + 1);
    return is_used_from(feed, source, next_slot(feed));
}

/* ---- The scenario's values ---- */

static void link_values(price_feed_t *feed)
{
    vec_each (source, &feed->sources)
        price_uses_link(feed->scenario, source->name.text, source->values.at,
                        (int32_t)source->values.n);
    if (feed->exchange)
        exchange_follow_scenario(feed->exchange);
}

static int32_t end_of_values(const price_feed_t *feed, int32_t beyond)
{
    const timing_t *time = &feed->scenario->time;
    return MIN(time->slots, next_slot(feed) + price_feed_slots_ahead(time) + beyond);
}

/* Works out all values that may still change, and stores those that the exchange can see. */
static void refresh(price_feed_t *feed)
{
    const timing_t *time = &feed->scenario->time;
    int32_t end = end_of_values(feed, timing_slots_in(time, 1));
    vec_each (source, &feed->sources) {
        int32_t first = MIN(first_free(feed, source), (int32_t)source->values.n);
        vec_reach(&source->values, (size_t)end - 1);
        estimate_prices(time, &source->known, first, end, source->values.at);
    }
    link_values(feed);
    if (feed->exchange && feed->sources.n)
        prices_write_again(store_writer(feed->store), feed->scenario,
                           exchange_prices_used(feed->exchange, false), next_slot(feed));
    feed->version++;
}

/* ---- Reading the files ---- */

static int32_t horizon_of(const price_feed_t *feed, int parts)
{
    const timing_t *time = &feed->scenario->time;
    int32_t far = MIN(timing_slots_in(time, LIMIT_REPEAT_DAYS), LIMIT_REPEAT_SLOTS) / parts;
    return MIN(time->slots, next_slot(feed) + far);
}

/* What has been read stands in for the values for a moment. */
static bool check_read(price_feed_t *feed, err_t *err)
{
    vec_each (source, &feed->sources) {
        const numbers_t *prices = source->read.n ? &source->read : &source->known;
        price_uses_link(feed->scenario, source->name.text, prices->at, (int32_t)prices->n);
    }
    bool ok = price_uses_check(feed->scenario, next_slot(feed), err);
    link_values(feed);
    return ok;
}

static bool read_source(price_feed_t *feed, price_source_t *source, err_t *err)
{
    return price_file_read(&source->file, feed->scenario, source->name, horizon_of(feed, 1),
                           &source->read, err);
}

static bool has_any(const price_feed_t *feed, const price_source_t *source, err_t *err)
{
    const timing_t *time = &feed->scenario->time;
    return source->read.n || source->known.n ||
           err_at(err, source->name.place, "%s has no price for %s or for any slot after it",
                  source->name.text, calendar_format(&time->zone, time->start).text);
}

/* A file that is wrong changes nothing. */
static void pass_over(price_source_t *source)
{
    source->read.n = 0;
    vec_each (line, &source->problem.lines)
        log_warning("%s", *line);
    log_warning("%s keeps the prices that it had", source->name.text);
}

static void look(price_feed_t *feed, int64_t now_ms)
{
    feed->next_look_ms = now_ms + LOOK_MS;
    bool needs_check = false;
    vec_each (source, &feed->sources) {
        if (!price_file_has_news(&source->file, feed->scenario, horizon_of(feed, 2)))
            continue;
        err_clear(&source->problem);
        if (!read_source(feed, source, &source->problem) && is_in_use(feed, source))
            pass_over(source);
        else
            err_clear(&source->problem);
        needs_check |= source->is_checked && source->read.n;
        feed->has_news |= source->read.n > 0;
    }
    vec_each (source, &feed->sources)
        if (needs_check && source->is_checked && source->read.n &&
            !check_read(feed, &source->problem))
            pass_over(source);
}

/* The first slot that has been used with another price than was just read, or -1. */
static int32_t first_contradiction(const price_feed_t *feed, const price_source_t *source,
                                   int32_t used)
{
    /* An earlier file has answered for the slots before a change, and for the fees of its first. */
    int32_t replaced = changes_series_replaced_in(feed->scenario, source->name.text);
    for (int32_t slot = replaced < 0 ? 0 : replaced + source->is_fee; slot < used; slot++)
        if (!estimate_is_needed(&source->read, slot) && !estimate_is_needed(&source->known, slot) &&
            source->read.at[slot] != source->known.at[slot])
            return slot;
    return -1;
}

static bool is_uncontradicted(const price_feed_t *feed, const price_source_t *source, int32_t used,
                              err_t *err)
{
    const timing_t *time = &feed->scenario->time;
    int32_t slot = first_contradiction(feed, source, used);
    return slot < 0 ||
           err_at(err, source->name.place, "%s is %s ct/kWh at %s, but the run has used %s",
                  source->name.text, units_format(source->read.at[slot], CT_PER_KWH).text,
                  calendar_format(&time->zone, timing_slot_start(time, slot)).text,
                  units_format(source->known.at[slot], CT_PER_KWH).text);
}

/* Makes `prices` known, but for those of the slots before `used` that are known already. */
static void learn(price_feed_t *feed, price_source_t *source, const numbers_t *prices, int32_t used)
{
    while (source->known.n < prices->n)
        vec_push(&source->known, UNSET);
    price_t *known = source->known.at;
    for (int32_t first = 0, slot = 0; slot < (int32_t)prices->n; first = slot) {
        price_t price = prices->at[first];
        for (; slot < (int32_t)prices->n && prices->at[slot] == price && price != UNSET &&
               known[slot] != price && (slot >= used || known[slot] == UNSET);
             slot++)
            known[slot] = price;
        if (slot == first)
            slot++;
        else if (feed->store)
            prices_publish(store_writer(feed->store), source->name.text, first, slot, price,
                           source->file.ends_lines);
    }
}

/* The old file's prices stand only until the new one begins. */
static void withdraw(price_feed_t *feed, price_source_t *source)
{
    int32_t first = 0;
    while (estimate_is_needed(&source->read, first))
        first++;
    first = MAX(first, first_free(feed, source));
    if (first >= (int32_t)source->known.n)
        return;
    prices_publish(store_writer(feed->store), source->name.text, first, (int32_t)source->known.n,
                   UNSET, source->file.ends_lines);
    source->known.n = (size_t)first;
}

/* Where a run that ends with its series would end. */
static int32_t reach_of(const price_feed_t *feed)
{
    const timing_t *time = &feed->scenario->time;
    int32_t reach = LIMIT_SLOTS;
    vec_each (source, &feed->sources)
        if (is_used_from(feed, source, LIMIT_SLOTS))
            reach = MIN(reach, MAX(estimate_reach(time, &source->known),
                                   estimate_reach(time, &source->read)));
    return reach;
}

static bool ends_with_series(const price_feed_t *feed)
{
    return feed->scenario->time.open_ended && !feed->scenario->time.endless &&
           !(feed->exchange && exchange_is_ended(feed->exchange));
}

bool price_feed_has_grown(const price_feed_t *feed)
{
    return ends_with_series(feed) && reach_of(feed) > feed->scenario->time.slots;
}

static void take_in(price_feed_t *feed)
{
    vec_each (source, &feed->sources) {
        err_t contradiction = {};
        if (!is_uncontradicted(feed, source, first_free(feed, source), &contradiction))
            log_warning("%s, which stands", err_text(&contradiction));
        err_clear(&contradiction);
        if (source->is_replaced && source->read.n)
            withdraw(feed, source);
        source->is_replaced = false;
        learn(feed, source, &source->read, first_free(feed, source));
        vec_free(&source->read);
    }
    refresh(feed);
    feed->has_news = false;
    feed->is_correcting = true;

    int32_t end = MAX(MAX(1, reach_of(feed)), exchange_prices_used(feed->exchange, false));
    if (ends_with_series(feed) && end != feed->scenario->time.slots)
        ASSERT(price_feed_move_end(feed, (ending_t){end, true}, &(err_t){}));
}

/* ---- Estimates and their corrections ---- */

static void submit(price_feed_t *feed, slot_prices_t prices)
{
    command_t command = {COMMAND_PRICES, NONE, .slot = prices.slot, .prices = &prices};
    ASSERT(store_submit(feed->store, feed->exchange, &command, &(err_t){}) == VERDICT_ACCEPTED);
}

/* What the series says; UNKNOWN if that has not come, or if it gives the price that stands. */
static price_t news_of(const price_feed_t *feed, const profile_t *profile, int32_t slot,
                       price_t standing, bool *is_missing)
{
    const price_source_t *source = source_named(feed, profile->source.text);
    if (!source)
        return UNKNOWN;
    *is_missing |= estimate_is_needed(&source->known, slot);
    return estimate_is_needed(&source->known, slot) ||
                   profile_with(profile, source->known.at[slot], slot) == standing
               ? UNKNOWN
               : source->known.at[slot];
}

static void add_late(price_feed_t *feed, const char *source, price_t price)
{
    vec_each (late, &feed->late)
        if (text_equal(late->source, source))
            return;
    vec_push(&feed->late, (late_price_t){source, price});
}

/* It is good until the next call. */
static slot_prices_t news_for(price_feed_t *feed, slot_prices_t standing)
{
    const tariff_t *usual = &scenario_grid(feed->scenario, standing.slot)->usual;
    slot_prices_t news = {standing.slot};
    news.import_price =
        news_of(feed, &usual->import_price, news.slot, standing.import_price, &news.estimated);
    news.export_price =
        news_of(feed, &usual->export_price, news.slot, standing.export_price, &news.estimated);
    price_uses_t uses = price_uses_of(feed->scenario);
    feed->late.n = 0;
    vec_each (use, &uses) {
        if (use->role == PRICE_OF_GRID || use->role == PRICE_FEE || news.slot < use->first ||
            news.slot >= use->end)
            continue;
        price_t price = news_of(feed, use->profile, news.slot, slot_price(&standing, use->profile),
                                &news.estimated);
        if (price != UNKNOWN)
            add_late(feed, use->profile->source.text, price);
    }
    vec_free(&uses);
    news.late.at = feed->late.at;
    news.late.n = feed->late.n;
    return news;
}

static void note_if_estimated(price_feed_t *feed, int32_t slot)
{
    if (slot < feed->scenario->time.slots && news_for(feed, (slot_prices_t){slot}).estimated)
        submit(feed, (slot_prices_t){slot, UNKNOWN, UNKNOWN, true});
}

static void correct(price_feed_t *feed)
{
    size_t count = 0;
    size_t entries = 0;
    size_t i = 0;
    for (exchange_repriced(feed->exchange, &count); i < count && entries < CORRECTIONS_AT_ONCE;
         i++) {
        slot_prices_t standing = exchange_repriced(feed->exchange, &count)[i];
        slot_prices_t news = standing.estimated ? news_for(feed, standing) : standing;
        if (!standing.estimated || (news.estimated && news.import_price == UNKNOWN &&
                                    news.export_price == UNKNOWN && news.late.n == 0))
            continue;
        submit(feed, news);
        entries += feed->scenario->participants.n;
    }
    feed->is_correcting = i < count;
}

/* ---- Its life ---- */

/* A run with an end of its own begins only with whole series. The scenario's reader says what is
 * missing, and which keys fill it. */
static bool is_whole(const price_feed_t *feed, const price_source_t *source, err_t *err)
{
    price_uses_t uses = price_uses_of(feed->scenario);
    bool ok = true;
    vec_each (use, &uses)
        if (text_equal(use->profile->source.text, source->name.text))
            ok = ok && profiles_check_whole(feed->scenario, source->name, &source->read, use->first,
                                            use->end, err);
    vec_free(&uses);
    return ok;
}

static bool begin_run(price_feed_t *feed, err_t *err)
{
    timing_t *time = &feed->scenario->time;
    bool ok = true;
    vec_each (source, &feed->sources)
        ok &= read_source(feed, source, err) && (time->endless || is_whole(feed, source, err)) &&
              has_any(feed, source, err);
    if (!ok || !check_read(feed, err))
        return false;
    if (ends_with_series(feed))
        time->slots = reach_of(feed);
    vec_each (source, &feed->sources)
        learn(feed, source, &source->read, 0);
    refresh(feed);
    return true;
}

price_feed_t *price_feed_new(scenario_t *scenario, bool resumes, err_t *err)
{
    price_feed_t *feed = mem_new(price_feed_t, 1);
    feed->scenario = scenario;
    add_sources(feed);
    feed->accepted = feed->sources.n;
    vec_each (source, &feed->sources)
        if (resumes && !read_source(feed, source, &source->problem))
            pass_over(source);
    if (resumes || begin_run(feed, err))
        return feed;
    price_feed_free(feed);
    return nullptr;
}

void price_feed_free(price_feed_t *feed)
{
    if (!feed)
        return;
    vec_each (source, &feed->sources)
        free_source(source);
    vec_free(&feed->sources);
    vec_free(&feed->late);
    free(feed);
}

/* A run of a replay or of an older lem has published nothing, and knew all that it traded on. */
static void restore_source(price_feed_t *feed, price_source_t *source, int32_t opened)
{
    db_t *db = store_read(feed->store);
    arena_t arena = {};
    int32_t slots = MIN(opened + 1, feed->scenario->time.slots);
    price_t *traded = prices_traded(db, source->name.text, slots, &arena);
    source->values.n = source->known.n = 0;
    for (int32_t slot = 0; traded && slot < slots; slot++)
        vec_push(&source->values, traded[slot]);
    if (prices_published(db, source->name.text, &source->known) && !source->file.ends_lines) {
        source->file.ends_lines = true; /* which was not known as it was read */
        if (source->read.n && !read_source(feed, source, &source->problem))
            pass_over(source);
    }
    if (source->known.n == 0 && traded)
        learn(feed, source, &(numbers_t){traded, (size_t)MIN(opened, slots)}, 0);
    arena_free(&arena);
}

bool price_feed_restore(price_feed_t *feed, store_t *store, exchange_t *exchange, bool strict,
                        err_t *err)
{
    feed->store = store;
    feed->exchange = exchange;
    feed->has_news = true;
    int64_t opened = db_number(store_read(store), "SELECT coalesce(max(slot), -1) + 1 FROM slots");
    opened = CLAMP(opened, 0, feed->scenario->time.slots);
    bool ok = true;
    bool is_contradicted = false;
    vec_each (source, &feed->sources) {
        restore_source(feed, source, (int32_t)opened);
        ok &= has_any(feed, source, err);
        is_contradicted |= strict && !is_uncontradicted(feed, source, (int32_t)opened, err);
    }
    link_values(feed);
    return ok && (!is_contradicted ||
                  err_add(err, "the scenario contradicts the stored run: undo the change, or keep "
                               "the run's own prices with --as-stored"));
}

bool price_feed_poll(price_feed_t *feed, int64_t now_ms)
{
    if (now_ms >= feed->next_look_ms && !feed->has_news)
        look(feed, now_ms);
    if (feed->has_news)
        take_in(feed);
    bool has_work = feed->is_correcting;
    if (has_work)
        correct(feed);
    return has_work;
}

bool price_feed_is_correcting(const price_feed_t *feed)
{
    return feed->is_correcting;
}

void price_feed_prepare_step(price_feed_t *feed, int64_t now_ms)
{
    moment_t now = exchange_now(feed->exchange);
    if (now.phase != PHASE_BETWEEN && now.slot < feed->scenario->time.slots)
        return;
    look(feed, now_ms);
    if (feed->has_news)
        take_in(feed);
    else if (feed->sources.n && (int32_t)feed->sources.at[0].values.n < end_of_values(feed, 0))
        refresh(feed);
    if (now.phase == PHASE_BETWEEN)
        note_if_estimated(feed, next_slot(feed));
}

bool price_feed_try(price_feed_t *feed, err_t *why)
{
    add_sources(feed);
    bool ok = price_uses_check_units(feed->scenario, why);
    vec_each (source, &feed->sources) {
        source->is_replaced =
            source->file.series != profiles_series(feed->scenario, source->name, why);
        source->file_before = source->file;
        if (source->is_replaced)
            ok &= read_source(feed, source, why) && has_any(feed, source, why);
    }
    return ok && why->count == 0 && check_read(feed, why);
}

void price_feed_settle(price_feed_t *feed, bool accepted)
{
    if (accepted) {
        const change_t *change = vec_last(&feed->scenario->changes);
        bool has_news = change->of_terms || feed->scenario->has_share_series;
        for (size_t i = change->first_edit; i < change->end_edit; i++)
            has_news |= !feed->scenario->edits.at[i].name;
        feed->accepted = feed->sources.n;
        vec_each (source, &feed->sources)
            if (source->is_replaced)
                err_clear(&source->problem);
        if (has_news)
            take_in(feed);
        return;
    }
    while (feed->sources.n > feed->accepted)
        free_source(&feed->sources.at[--feed->sources.n]);
    vec_each (source, &feed->sources) {
        if (source->is_replaced) {
            source->file = source->file_before;
            source->read.n = 0;
        }
        source->is_replaced = false;
    }
    link_values(feed);
}

bool price_feed_move_end(price_feed_t *feed, ending_t ending, err_t *why)
{
    if (!exchange_may_end(feed->exchange, ending, why))
        return false;
    int32_t first = exchange_prices_used(feed->exchange, false);
    feed->scenario->time.slots = ending.slots;
    refresh(feed);
    command_t command = {COMMAND_ENDING, NONE, .ending = ending};
    ASSERT(store_submit(feed->store, feed->exchange, &command, why) == VERDICT_ACCEPTED);
    for (int32_t slot = first; slot < next_slot(feed); slot++)
        note_if_estimated(feed, slot);
    feed->next_look_ms = 0; /* the files may have prices for the new slots */
    return true;
}

uint64_t price_feed_version(const price_feed_t *feed)
{
    return feed->version;
}

int32_t price_feed_known_until(const price_feed_t *feed, int32_t first, int32_t end, bool with_fees,
                               const char **source)
{
    price_uses_t uses = price_uses_of(feed->scenario);
    vec_each (use, &uses) {
        const price_source_t *its = source_named(feed, use->profile->source.text);
        int32_t slot = MAX(first, use->first);
        if ((use->role == PRICE_FEE || use->role == PRICE_SHARE) && !with_fees)
            continue;
        while (slot < MIN(end, use->end) && !estimate_is_needed(&its->known, slot))
            slot++;
        if (slot >= MIN(end, use->end))
            continue;
        while (slot > use->first && estimate_is_needed(&its->known, slot - 1))
            slot--;
        end = slot;
        if (source)
            *source = its->name.text;
    }
    vec_free(&uses);
    return end;
}

const char *price_feed_problem(const price_feed_t *feed)
{
    vec_each (source, &feed->sources)
        if (source->problem.count && is_in_use(feed, source))
            return err_text(&source->problem);
    return nullptr;
}
