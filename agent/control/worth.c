#include "agent/control/worth.h"

#include <math.h>

/* A way to end a slot with more charge: by giving less, taking more, or heating directly. */
typedef struct charge_move {
    double cost, energy; /* both by the kWh of charge */
    double flow;         /* that each kWh of charge draws */
    bool is_eager;       /* it uses the house's own surplus, so it is made even without a gain */
    double target;       /* the charge up to which it pays */
} charge_move_t;

enum { MOST_MOVES = PRICE_LIST_MOST + 2 };

void worth_scratch_free(worth_scratch_t *scratch)
{
    vec_free(&scratch->spare.stairs);
    vec_free(&scratch->moves);
    vec_free(&scratch->first_moves);
}

/* Lists a slot's moves from giving all that it can. Where a negative price would pay for losses,
 * a later move is taken to cost as much as the one before it. */
static size_t list_moves(const storage_t *storage, const freedom_t *freedom,
                         const price_list_t *prices, double net, charge_move_t *moves)
{
    ASSERT(prices->count > 0);
    double efficiency = (double)storage->efficiency * 1e-6, gain = (double)freedom->gain * 1e-6;
    double flow = (double)-freedom->max_out, most = (double)freedom->max_in;
    size_t count = 0;
    double least = -INFINITY;
    for (int i = 0; i < prices->count && flow < most; i++) {
        bool is_last = i + 1 == prices->count;
        double end = is_last ? most : MIN(prices->steps[i].end - net, most);
        double price = prices->steps[i].price;
        bool feeds_in = !is_last && prices->steps[i].end <= 0;
        if (flow < 0 && flow < end) {
            least = MAX(least, (price - (double)storage->wear) * efficiency);
            moves[count++] =
                (charge_move_t){least, (MIN(end, 0) - flow) / efficiency, efficiency, feeds_in};
            flow = MIN(end, 0);
        }
        if (flow < end) {
            least = MAX(least, (price + (feeds_in ? 0 : prices->nudge)) / gain);
            moves[count++] = (charge_move_t){least, (end - flow) * gain, 1 / gain, feeds_in};
            flow = end;
        }
    }
    double unmet = (double)freedom->drain - most * gain;
    if (unmet > 0)
        moves[count++] =
            (charge_move_t){MAX(least, prices->steps[prices->count - 1].price), unmet, 1};
    return count;
}

/* Builds a staircase from its top, and keeps only what lies between two charges. */
typedef struct {
    stair_t *first, *end;
    double at, low, high;
} builder_t;

static inline void add_stair(builder_t *builder, double worth, double energy)
{
    double from = MAX(builder->at, builder->low);
    builder->at += energy;
    energy = MIN(builder->at, builder->high) - from;
    if (energy <= 0)
        return;
    if (builder->end != builder->first && builder->end[-1].worth == worth)
        builder->end[-1].energy += energy;
    else
        *builder->end++ = (stair_t){worth, energy};
}

/* From the worth `after` a slot to that `before` it, for charges from `low` to `high`. It sets the
 * moves' targets on its way. */
static void step_back(const storage_t *storage, const freedom_t *freedom, charge_move_t *moves,
                      size_t count, const worth_t *after, double low, double high, worth_t *before)
{
    double kept = (double)freedom->kept * 1e-6;
    double most_gained = (double)-freedom->max_out / ((double)storage->efficiency * 1e-6);
    for (size_t i = 0; i < count; i++)
        most_gained += moves[i].energy;
    vec_reserve(&before->stairs, after->stairs.n + MOST_MOVES);
    builder_t builder = {before->stairs.at, before->stairs.at,
                         after->low - most_gained + (double)freedom->drain, low * kept,
                         high * kept};
    before->low = CLAMP(builder.at, builder.low, builder.high);

    const stair_t *stair = after->stairs.at, *end = stair + after->stairs.n;
    /* The least charge needs the dearest move, and each further kWh spares a cheaper one. */
    double charge = after->low;
    for (size_t i = count; i-- > 0;) {
        charge_move_t *move = &moves[i];
        for (; stair != end && stair->worth > move->cost; stair++) {
            add_stair(&builder, stair->worth, stair->energy);
            charge += stair->energy;
        }
        bool is_tie = move->is_eager && stair != end && stair->worth == move->cost;
        move->target = is_tie ? charge + stair->energy : charge;
        add_stair(&builder, move->cost, move->energy);
    }
    for (; stair != end; stair++)
        add_stair(&builder, stair->worth, stair->energy);
    before->stairs.n = (size_t)(builder.end - builder.first);

    if (freedom->kept == RATIO_ONE)
        return;
    before->low /= kept;
    vec_each (earlier, &before->stairs)
        *earlier = (stair_t){earlier->worth * kept, earlier->energy / kept};
}

/* The worth as a stay or the horizon ends. The second stair has all that the first leaves. */
static void set_last(worth_t *worth, const freedom_t *freedom, const stair_t last[2])
{
    double room = (double)MAX(0, freedom->high - freedom->low);
    worth->low = (double)freedom->low;
    worth->stairs.n = 0;
    if (last[0].energy > 0)
        vec_push(&worth->stairs, (stair_t){last[0].worth, MIN(room, last[0].energy)});
    if (last[0].energy < room)
        vec_push(&worth->stairs, (stair_t){last[1].worth, room - last[0].energy});
}

void worth_find(const store_ahead_t *store, const double *nets, worth_t *worth,
                worth_scratch_t *scratch)
{
    vec_reserve(&scratch->moves, store->slots * MOST_MOVES);
    vec_reserve(&scratch->first_moves, store->slots + 1);
    /* The slots' moves lie from the last slot's to the first one's. */
    size_t used = scratch->first_moves.at[store->slots] = 0;
    for (size_t t = store->slots; t-- > 0; scratch->first_moves.at[t] = used) {
        const freedom_t *freedom = &store->freedom[t];
        if (!freedom->present)
            continue;
        if (t + 1 == store->slots)
            set_last(worth, freedom, store->last);
        else if (!freedom[1].present || freedom[1].begins)
            set_last(worth, freedom, (stair_t[2]){}); /* what it leaves with is of no use */
        charge_move_t *moves = scratch->moves.at + used;
        size_t count = list_moves(store->storage, freedom, &store->prices[t], nets[t], moves);
        used += count;
        const freedom_t *earlier = t ? freedom - 1 : freedom;
        step_back(store->storage, freedom, moves, count, worth, (double)earlier->low,
                  (double)earlier->high, &scratch->spare);
        if (t > 0) {
            worth_t after = *worth;
            *worth = scratch->spare;
            scratch->spare = after;
        }
    }
}

double worth_follow(const store_ahead_t *store, double *nets, const worth_scratch_t *scratch)
{
    const storage_t *storage = store->storage;
    double efficiency = (double)storage->efficiency * 1e-6;
    double charge = (double)storage->charge;
    double given = 0;
    for (size_t t = 0; t < store->slots; t++) {
        const freedom_t *freedom = &store->freedom[t];
        if (!freedom->present)
            continue;
        double flow = (double)-freedom->max_out;
        charge = freedom->begins ? (double)freedom->start : charge * ((double)freedom->kept * 1e-6);
        charge += flow / efficiency - (double)freedom->drain;
        for (size_t i = scratch->first_moves.at[t + 1]; i < scratch->first_moves.at[t]; i++) {
            const charge_move_t *move = &scratch->moves.at[i];
            double energy = CLAMP(move->target - charge, 0, move->energy);
            charge += energy;
            flow += energy * move->flow;
        }
        nets[t] += flow;
        given += MAX(0, -flow);
    }
    const freedom_t *last = &store->freedom[store->slots - 1];
    double left = last->present ? charge - (double)last->low : 0;
    double first = MIN(left, store->last[0].energy);
    return given * (double)storage->wear - first * store->last[0].worth -
           (left - first) * store->last[1].worth;
}
