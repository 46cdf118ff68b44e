/* The exchange's state between two slots, as numbers. What standing commands and the scenario's
 * events have set is not among them: those are applied again on loading, so a new kind of command
 * needs nothing here. */

#include "common/base/random.h"
#include "server/exchange/state.h"

/* Raise it with any change to `visit`. A run whose snapshot has another version resumes from its
 * whole journal. */
enum { SNAPSHOT_VERSION = 1 };

/* One walk over the state both saves and loads it, so the two cannot drift apart. */
typedef struct {
    numbers_t *saved; /* nullptr when loading */
    const int64_t *next, *end;
    bool misfit;
} walk_t;

static int64_t pass(walk_t *walk, int64_t value)
{
    if (walk->saved) {
        vec_push(walk->saved, value);
        return value;
    }
    walk->misfit |= walk->next == walk->end;
    return walk->misfit ? 0 : *walk->next++;
}

#define PASS(walk, field) ((field) = (typeof(field))pass(walk, (int64_t)(field)))

/* Moves on to `slot`. Of the slots between, only the scenario's events and changes take effect. */
static void skip_to(exchange_t *exchange, int32_t slot)
{
    timeline_advance(exchange, exchange->now.slot + 1, MIN(slot, exchange->rules->time.slots - 1));
    exchange->now.slot = slot;
}

static void visit_delivery(walk_t *walk, delivery_t *delivery, size_t participants)
{
    PASS(walk, delivery->fees);
    PASS(walk, delivery->metering);
    PASS(walk, delivery->vat);
    size_t count = (size_t)pass(walk, (int64_t)delivery->positions.n);
    walk->misfit |= count > participants;
    while (!walk->misfit && delivery->positions.n < count)
        vec_push(&delivery->positions, (position_t){});
    vec_each (position, &delivery->positions) {
        ASSERT(!position->read); /* a slot is read and settled within one later slot */
        PASS(walk, position->bought);
        PASS(walk, position->sold);
        PASS(walk, position->on_order);
        PASS(walk, position->market_cost);
        PASS(walk, position->islanded);
    }
}

static void visit_numbers(walk_t *walk, numbers_t *numbers)
{
    size_t count = (size_t)pass(walk, (int64_t)numbers->n);
    walk->misfit |= count > LIMIT_HORIZON_SLOTS;
    for (size_t i = 0; !walk->misfit && i < count; i++) {
        int64_t *number = vec_reach(numbers, i);
        PASS(walk, *number);
    }
}

/* Only a run with an outlook has them. Their count is negated, so it is no count of peaks. */
static void visit_expectations(walk_t *walk, exchange_t *exchange)
{
    if (walk->saved ? exchange->expectations.n == 0 : walk->next == walk->end || *walk->next >= 0)
        return;
    size_t count = -(size_t)pass(walk, -(int64_t)exchange->expectations.n);
    walk->misfit |= count > exchange->participants.n;
    for (size_t i = 0; !walk->misfit && i < count; i++) {
        expectation_t *expected = vec_reach(&exchange->expectations, i);
        visit_numbers(walk, &expected->announced);
        visit_numbers(walk, &expected->usual);
        PASS(walk, expected->flexible);
        PASS(walk, expected->latest);
        PASS(walk, expected->announces);
    }
}

/* They come last, and only in a run that has any. */
static void visit_peaks(walk_t *walk, exchange_t *exchange)
{
    for (size_t month = 0; walk->saved ? month < exchange->peaks.n : walk->next < walk->end;
         month++) {
        peaks_t *peaks = vec_reach(&exchange->peaks, month);
        size_t count = (size_t)pass(walk, (int64_t)peaks->n);
        walk->misfit |= count > exchange->participants.n;
        if (walk->misfit)
            return;
        for (size_t i = 0; i < count; i++) {
            peak_t *peak = vec_reach(peaks, i);
            PASS(walk, peak->of[PEAK_OF_METER]);
            PASS(walk, peak->of[PEAK_OF_BASELINE]);
        }
    }
}

static void visit(walk_t *walk, exchange_t *exchange)
{
    skip_to(exchange, (int32_t)pass(walk, exchange->now.slot));
    PASS(walk, exchange->now.tick);
    PASS(walk, exchange->settled);
    PASS(walk, exchange->corrections);
    for (size_t i = 0; i < DIGEST_BYTES; i++)
        PASS(walk, exchange->digest.value[i]);
    size_t participants = (size_t)pass(walk, (int64_t)exchange->participants.n);
    walk->misfit |=
        participants > exchange->participants.n; /* newcomers may have been listed since */
    for (size_t i = 0; !walk->misfit && i < participants; i++) {
        PASS(walk, exchange->participants.at[i].sold);
        PASS(walk, exchange->participants.at[i].confirmed);
        PASS(walk, exchange->activities.at[i].last_command);
    }
    int32_t last = MIN(exchange->now.slot, exchange->rules->time.slots - 1);
    walk->misfit |= exchange->settled < 0 || last - exchange->settled >= DELIVERIES;
    for (int32_t slot = exchange->settled; !walk->misfit && slot <= last; slot++)
        visit_delivery(walk, exchange_delivery(exchange, slot), participants);
    visit_expectations(walk, exchange);
    visit_peaks(walk, exchange);
}

static int64_t checksum(const int64_t *numbers, size_t count)
{
    uint64_t sum = SNAPSHOT_VERSION;
    for (size_t i = 0; i < count; i++)
        sum = hash_pair(sum, (uint64_t)numbers[i]);
    return (int64_t)sum;
}

void exchange_save(exchange_t *exchange, numbers_t *state)
{
    ASSERT(exchange->now.phase == PHASE_BETWEEN && state->n == 0 && exchange->late.n == 0);
    visit(&(walk_t){.saved = state}, exchange);
    int64_t sum = checksum(state->at, state->n);
    vec_push(state, sum);
}

bool exchange_can_load(const numbers_t *state)
{
    return state->n > 0 && *vec_last(state) == checksum(state->at, state->n - 1);
}

bool exchange_restate(exchange_t *exchange, int32_t slot, const command_t *command, err_t *err)
{
    ASSERT(exchange->now.phase == PHASE_BETWEEN);
    skip_to(exchange, slot);
    exchange->restating = true;
    bool ok = exchange_is_standing(command->type) &&
              exchange_submit(exchange, command, err) == VERDICT_ACCEPTED;
    exchange->restating = false;
    return ok;
}

bool exchange_load(exchange_t *exchange, const numbers_t *state, err_t *err)
{
    walk_t walk = {.next = state->at, .end = vec_last(state)};
    visit(&walk, exchange);
    return (!walk.misfit && walk.next == walk.end) ||
           err_add(err, "the snapshot does not fit the scenario");
}
