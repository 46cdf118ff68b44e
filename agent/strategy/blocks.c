/* `blocks`: each day a curve for every slot (day_ahead.h), placed as a few orders, and a load that
 * follows what they trade.
 *
 * A day's curves depend only on the seed and the scenario, so a restarted agent finds them again.
 * All else that it must remember is `moved`, which its readings carry. */

#include "agent/strategy/day_ahead.h"
#include "agent/strategy/strategy.h"
#include "common/base/random.h"
#include "common/model/foresight.h"
#include "common/solver/lp.h"

/* Of a scenario's load and generation around the forecast, as a share of it. */
#define DEVIATION 0.1

/* Slots in a day times scenarios, which bounds the time that a plan takes. */
enum { MOST_DRAWS = 10000 };

/* Slots from `first` up to, but not, `end`. */
typedef struct {
    int32_t first, end;
} day_slots_t;

typedef struct {
    day_slots_t day;
    energy_t need;  /* that the last slot planned has left after storage */
    draw_t draws[]; /* by slot of the day, then by rising price */
} curves_t;

typedef struct {
    energy_t least, most;
} leeway_t;

static bool check(const scenario_t *scenario, const participant_spec_t *spec, err_t *err)
{
    int64_t slots = MIN(INT64_C(1000) * DAY / scenario->time.slot_ms, scenario->time.slots);
    if (slots * spec->scenarios > MOST_DRAWS)
        return err_at(err, spec->place,
                      "%s: with blocks, scenarios times the slots of a day may be %d at most",
                      spec->name, MOST_DRAWS);
    return lp_available(err);
}

static int64_t date_of(const timing_t *time, int32_t slot)
{
    return divide_down(zone_local(&time->zone, timing_slot_start(time, slot)), DAY);
}

/* The slots of the run that start on the same local date as `slot`. */
static day_slots_t day_of(const timing_t *time, int32_t slot)
{
    int64_t date = date_of(time, slot);
    day_slots_t day = {slot, slot + 1};
    while (day.first > 0 && date_of(time, day.first - 1) == date)
        day.first--;
    while (day.end < time->slots && date_of(time, day.end) == date)
        day.end++;
    return day;
}

static energy_t room_in(const participant_spec_t *spec, energy_t load)
{
    return units_scale(MAX(0, load), spec->flexibility);
}

static energy_t draw_around(random_t *random, energy_t forecast)
{
    return portable_round((double)forecast * (1 + DEVIATION * random_normal(random)));
}

/* One price from each equal part of the span between the grid's prices, so that a curve covers all
 * of it, and the scenarios dealt to them at random. */
static void draw_slot(const bidding_t *bidding, int32_t slot, price_t low, price_t high,
                      draw_t *draws)
{
    const participant_spec_t *spec = bidding->spec;
    random_t random = {hash_pair(bidding->seed, (uint64_t)slot)};
    for (int i = 0; i < spec->scenarios; i++) {
        double share = random_between(&random, i, i + 1) / spec->scenarios;
        energy_t load = draw_around(&random, foresight_load(spec, slot));
        draws[i] = (draw_t){
            .price = low + portable_round(share * (double)MAX(0, high - low)),
            .room = room_in(spec, load),
        };
        draws[i].need = load - draw_around(&random, foresight_generation(spec, slot));
        draw_t *other = &draws[random_below(&random, (uint64_t)i + 1)];
        draws[i].scenario = other->scenario;
        other->scenario = i;
    }
}

static curves_t *plan_day(bidding_t *bidding)
{
    const scenario_t *scenario = bidding->scenario;
    const participant_spec_t *spec = bidding->spec;
    day_slots_t day = day_of(&scenario->time, bidding->slot);
    size_t slots = (size_t)(day.end - day.first);
    size_t scenarios = (size_t)spec->scenarios;
    curves_t *curves = mem_zeroed(1, sizeof *curves + slots * scenarios * sizeof(draw_t));
    curves->day = day;
    day_ahead_t program = {(int)slots, spec->scenarios, curves->draws, mem_new(price_t, slots),
                           mem_new(price_t, slots)};
    /* The day may have begun under an earlier row. */
    const participant_spec_t *rows =
        &scenario->participants.at[map_get(&scenario->participant_names, spec->name)];
    for (size_t i = 0; i < slots; i++) {
        int32_t slot = day.first + (int32_t)i;
        tariff_prices_t prices = tariff_prices(scenario_tariff(scenario, rows, slot), slot);
        program.import_prices[i] = prices.import_price;
        program.export_prices[i] = prices.export_price;
        draw_t *draws = &curves->draws[i * scenarios];
        draw_slot(bidding, slot, program.export_prices[i], program.import_prices[i], draws);
        /* Should the solver fail, the curve is flat at the forecast. */
        for (size_t k = 0; k < scenarios; k++)
            draws[k].traded = foresight_load(spec, slot) - foresight_generation(spec, slot);
    }
    err_t err = {};
    if (!day_ahead_solve(&program, &err)) {
        err_add(&bidding->warnings,
                "%s bids its forecast on the day from %s, because blocks cannot plan it: %s",
                spec->name,
                calendar_format(&scenario->time.zone, timing_slot_start(&scenario->time, day.first))
                    .text,
                err_text(&err));
        err_clear(&err);
    }
    free(program.import_prices);
    free(program.export_prices);
    return curves;
}

/* How far this slot's load can move so that the rest of the day can still make up for it. `usual`
 * is the move that makes up for its own share of what has moved so far. */
static leeway_t leeway_of(const bidding_t *bidding, day_slots_t day, energy_t *usual)
{
    const participant_spec_t *spec = bidding->spec;
    energy_t room = room_in(spec, energy_real(&spec->load, bidding->slot));
    energy_t later = 0;
    for (int32_t slot = bidding->slot + 1; slot < day.end; slot++)
        later += room_in(spec, energy_real(&spec->load, slot));
    if (usual)
        *usual = room ? (energy_t)(-(__int128)bidding->moved * room / (room + later)) : 0;
    return (leeway_t){CLAMP(-later - bidding->moved, -room, room),
                      CLAMP(later - bidding->moved, -room, room)};
}

/* A step of the curve, at a limit no worse than the scenario allows. */
static block_t step_at(const participant_spec_t *spec, side_t side, energy_t energy, price_t price)
{
    price_t last = side == SIDE_BID ? spec->buy.to : spec->sell.to;
    if (last != UNSET)
        price = side == SIDE_BID ? MIN(price, last) : MAX(price, last);
    return (block_t){side, energy, price};
}

static size_t split_into_blocks(bidding_t *bidding, energy_t surplus, block_t *blocks)
{
    const participant_spec_t *spec = bidding->spec;
    int32_t slot = bidding->slot;
    curves_t *curves = bidding->memory;
    if (!curves || slot < curves->day.first || slot >= curves->day.end) {
        free(curves);
        bidding->memory = curves = plan_day(bidding);
    }
    curves->need = -surplus;

    /* The plan knows no storage, so the curve moves by what that takes or gives. */
    energy_t stored = curves->need - foresight_load(spec, slot) + foresight_generation(spec, slot);
    if (stored != 0 && surplus == 0)
        return 0;
    leeway_t leeway = leeway_of(bidding, curves->day, nullptr);
    energy_t most_bought = CLAMP(curves->need + leeway.most, 0, ENERGY_MAX);
    energy_t most_sold = CLAMP(-curves->need - leeway.least, 0, ENERGY_MAX);
    const draw_t *draws =
        &curves->draws[(size_t)(slot - curves->day.first) * (size_t)spec->scenarios];

    size_t count = 0;
    energy_t bought = 0;
    for (int i = spec->scenarios; i-- > 0;) {
        energy_t more = MIN(draws[i].traded + stored, most_bought) - bought;
        if (more > 0)
            blocks[count++] = step_at(spec, SIDE_BID, more, draws[i].price);
        bought += MAX(0, more);
    }
    energy_t sold = 0;
    for (int i = 0; i < spec->scenarios; i++) {
        energy_t more = MIN(-draws[i].traded - stored, most_sold) - sold;
        if (more > 0)
            blocks[count++] = step_at(spec, SIDE_OFFER, more, draws[i].price);
        sold += MAX(0, more);
    }
    return count;
}

static energy_t move_load(const bidding_t *bidding)
{
    energy_t traded = 0;
    vec_each (planned, &bidding->orders)
        if (planned->kind != KIND_STORAGE)
            traded += planned->side == SIDE_BID ? planned->filled : -planned->filled;
    energy_t move = 0;
    leeway_t leeway = leeway_of(bidding, day_of(&bidding->scenario->time, bidding->slot), &move);
    const curves_t *curves = bidding->memory;
    if (traded != 0 && curves)
        move = traded - curves->need;
    return CLAMP(move, leeway.least, leeway.most);
}

const strategy_t blocks_strategy = {.name = "blocks",
                                    .price = interval_price,
                                    .check = check,
                                    .split = split_into_blocks,
                                    .move = move_load};
