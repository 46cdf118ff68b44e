/* Who sends to whom does not change the cost, so a cluster has one flow between peers in each slot,
 * and two balances:
 *
 *     what its members take = import + arriving * peer flow
 *     what its members give = export + curtailed + peer flow
 *
 * Members without storage take their deficits and give their surpluses, which are constants.
 *
 * On a day with mixed tariffs, the members of each tariff have such balances of their own, with
 * what they send and what they receive. One more row says that all receive what arrives. No import
 * or export is negative, so energy from a peer replaces only what a member really takes. */

#include "lab/plan/program.h"

#include <math.h>

#include "lab/plan/directions.h"
#include "lab/plan/groups.h"

/* A cost, in ct/kWh, for moving energy. It is too small to buy anything, but among equal optima it
 * picks one in which no energy goes round in circles. Reported costs leave it out. */
#define FRICTION 1e-5

/* What directions_choose may spend, in solves times the program's rows: on a schedule that is
 * reported, and on a cost that only steers the search. */
enum { SCHEDULE_WORK = 300000, COST_WORK = 4000 };

/* A group's columns and rows in a slot, in order. Only mixed tariffs need RECEIVED. */
enum { IMPORT, EXPORT, CURTAILED, SENT, RECEIVED };
enum { TAKEN, GIVEN, SHARED_ROWS };

/* A run of columns, and one of rows. */
typedef struct {
    size_t column, column_end, row, row_end;
} lp_block_t;

typedef struct {
    const day_t *day;
    const indices_t *members;
    const step_t *guide;
    double work;
    tariff_groups_t groups;
    lp_t lp;
    lp_block_t peers;    /* the first rows: with mixed tariffs, one for each slot */
    lp_block_t *shared;  /* by group */
    lp_block_t *blocks;  /* by position in `members` */
    columns_t **columns; /* likewise, then by slot */
    arena_t arena;
} builder_t;

void start_free(start_t *start)
{
    vec_free(&start->own);
    vec_free(&start->shared);
    vec_free(&start->peers);
}

static const participant_day_t *peer_at(const builder_t *builder, size_t position)
{
    return &builder->day->participants[builder->members->at[position]];
}

static lp_block_t shared_of(const builder_t *builder, size_t position)
{
    return builder->shared[builder->groups.of[position]];
}

static lp_block_t add_group(builder_t *builder, const tariff_group_t *group)
{
    const day_t *day = builder->day;
    const day_prices_t *prices = group->prices;
    lp_t *lp = &builder->lp;
    lp_block_t block = {.column = lp->columns.n, .row = lp->rows.n};
    for (uint32_t t = 0; t < day->slots; t++) {
        uint32_t taken = lp_row(lp, group->deficit[t], group->deficit[t]);
        uint32_t given = lp_row(lp, group->surplus[t], group->surplus[t]);
        lp_term(lp, taken, lp_column(lp, 0, LP_UNBOUNDED, prices->import_price[t]), 1);
        lp_term(lp, given, lp_column(lp, 0, LP_UNBOUNDED, -prices->export_price[t]), 1);
        lp_term(lp, given, lp_column(lp, 0, prices->export_price[t] < 0 ? group->surplus[t] : 0, 0),
                1);
        uint32_t sent = lp_column(lp, 0, builder->members->n > 1 ? LP_UNBOUNDED : 0, FRICTION);
        lp_term(lp, day_has_mixed_tariffs(day) ? t : taken, sent, day->arriving);
        lp_term(lp, given, sent, 1);
        if (day_has_mixed_tariffs(day)) {
            uint32_t received = lp_column(lp, 0, LP_UNBOUNDED, 0);
            lp_term(lp, t, received, -1);
            lp_term(lp, taken, received, 1);
        }
    }
    block.column_end = lp->columns.n;
    block.row_end = lp->rows.n;
    return block;
}

/* Equations 7-10 and 13-17. `before` is what this returned for the slot before. */
static uint32_t add_device(lp_t *lp, const storage_limits_t *device, size_t t, uint32_t before)
{
    const storage_slot_t *limits = &device->slots[t];
    uint32_t in = lp_column(lp, 0, limits->max_in, FRICTION);
    uint32_t out = lp_column(lp, 0, limits->max_out, FRICTION);
    uint32_t charge = lp_column(lp, limits->low, limits->high, 0);
    double start = (limits->begins ? limits->kept * limits->start : 0) - limits->drain;
    uint32_t row = lp_row(lp, start, start);
    lp_term(lp, row, charge, 1);
    lp_term(lp, row, in, -limits->gain);
    lp_term(lp, row, out, 1 / device->efficiency);
    if (!limits->begins)
        lp_term(lp, row, before + 2, -limits->kept);
    return in;
}

/* For the column `first` and the next, of which only one may be used: both together have only the
 * slot's time. */
static void share_slot(lp_t *lp, uint32_t first, double most, double most_of_next)
{
    if (most <= 0 || most_of_next <= 0) {
        lp->columns.at[first + (most > 0)].high = 0;
        return;
    }
    uint32_t row = lp_row(lp, -LP_UNBOUNDED, MAX(most, most_of_next));
    lp_term(lp, row, first, MAX(1, most_of_next / most));
    lp_term(lp, row, first + 1, MAX(1, most / most_of_next));
}

/* Rows that every real schedule keeps. They leave the program little to gain from using both
 * directions at once, and so directions_choose little to do. */
static void limit_waste(lp_t *lp, const participant_day_t *participant, size_t t,
                        const columns_t *columns)
{
    double most_taken = MAX(0, participant->net[t]);
    double most_given = -participant->net[t];
    for (int kind = 0; kind < DEVICE_KINDS; kind++) {
        const storage_limits_t *device = &participant->devices[kind];
        uint32_t in = columns->devices[kind];
        if (in == NONE)
            continue;
        most_taken += device->slots[t].max_in;
        most_given += device->slots[t].max_out;
        share_slot(lp, in, device->slots[t].max_in, device->slots[t].max_out);
        if (device_kinds[kind]->heats) /* it only ever takes */
            continue;
        uint32_t had_it = lp_row(lp, device->floor, LP_UNBOUNDED);
        lp_term(lp, had_it, in + 2, 1);
        lp_term(lp, had_it, in, -device->efficiency);
        uint32_t had_room = lp_row(lp, -LP_UNBOUNDED, device->capacity);
        lp_term(lp, had_room, in + 2, 1);
        lp_term(lp, had_room, in + 1, 1 / device->efficiency);
    }
    share_slot(lp, columns->take, most_taken, most_given);
}

/* One more such row, against passing energy from one tariff to another. A member with a deficit
 * gives only what its devices have beyond it, which at best is the same share of their flow as at
 * full power. Likewise for what a member with a surplus takes. */
static void limit_passing(lp_t *lp, const participant_day_t *participant, size_t t,
                          const columns_t *columns)
{
    double net = participant->net[t], power = 0;
    bool lacks = net > 0;
    for (int kind = 0; kind < DEVICE_KINDS; kind++) {
        const storage_slot_t *limits = participant->devices[kind].slots;
        if (columns->devices[kind] != NONE)
            power += lacks ? limits[t].max_out : limits[t].max_in;
    }
    double beyond = power > fabs(net) ? 1 - fabs(net) / power : 0;
    uint32_t row = lp_row(lp, -LP_UNBOUNDED, 0);
    lp_term(lp, row, lacks ? columns->give : columns->take, 1);
    lp_term(lp, row, columns->curtailed, -1);
    for (int kind = 0; beyond > 0 && kind < DEVICE_KINDS; kind++)
        if (columns->devices[kind] != NONE)
            lp_term(lp, row, columns->devices[kind] + lacks, -beyond);
}

/* Equations 1 and 18, as equalities. */
static void add_member_slot(builder_t *builder, size_t position, size_t t)
{
    const participant_day_t *participant = peer_at(builder, position);
    lp_t *lp = &builder->lp;
    columns_t *columns = builder->columns[position];
    uint32_t shared = (uint32_t)(shared_of(builder, position).row + t * SHARED_ROWS);
    columns_t *now = &columns[t];
    double net = participant->net[t];
    uint32_t balance = lp_row(lp, net, net);
    now->take = lp_column(lp, 0, LP_UNBOUNDED, FRICTION);
    now->give = lp_column(lp, 0, LP_UNBOUNDED, 0);
    lp_term(lp, balance, now->take, 1);
    lp_term(lp, balance, now->give, -1);
    lp_term(lp, shared + TAKEN, now->take, -1);
    lp_term(lp, shared + GIVEN, now->give, -1);

    /* It takes at most its deficit and its charging. By the balance, it then gives at most its
     * surplus and its discharge. At ordinary prices it has no reason to do more. */
    uint32_t cap = NONE;
    now->curtailed = NONE;
    if (!participant->is_ordinary[t]) {
        cap = lp_row(lp, -LP_UNBOUNDED, MAX(0, net));
        lp_term(lp, cap, now->take, 1);
        now->curtailed = lp_column(lp, 0, MAX(0, -net), FRICTION);
        lp_term(lp, balance, now->curtailed, -1);
    }
    for (int kind = 0; kind < DEVICE_KINDS; kind++) {
        const storage_limits_t *device = &participant->devices[kind];
        now->devices[kind] = NONE;
        if (!device->slots || !device->slots[t].present)
            continue;
        uint32_t in = add_device(lp, device, t, t ? columns[t - 1].devices[kind] : NONE);
        now->devices[kind] = in;
        lp_term(lp, balance, in, -1);
        lp_term(lp, balance, in + 1, 1);
        if (cap != NONE)
            lp_term(lp, cap, in, -1);
    }
    if (cap != NONE)
        limit_waste(lp, participant, t, now);
    if (cap != NONE && day_has_mixed_tariffs(builder->day))
        limit_passing(lp, participant, t, now);
}

static void load_states(lp_t *lp, lp_block_t block, const bytes_t *states)
{
    if (states->n == 0)
        return;
    const uint8_t *next = states->at;
    for (size_t i = block.column; i < block.column_end; i++)
        lp->columns.at[i].state = *next++;
    for (size_t i = block.row; i < block.row_end; i++)
        lp->rows.at[i].state = *next++;
}

static void save_states(const lp_t *lp, lp_block_t block, bytes_t *states)
{
    for (size_t i = block.column; i < block.column_end; i++)
        vec_push(states, lp->columns.at[i].state);
    for (size_t i = block.row; i < block.row_end; i++)
        vec_push(states, lp->rows.at[i].state);
}

static bool choose_directions(builder_t *builder, cluster_t *cluster)
{
    const day_t *day = builder->day;
    storers_t storers = {};
    for (size_t i = 0; i < cluster->members.n; i++) {
        const step_t *guide =
            builder->guide ? &builder->guide[cluster->members.at[i] * day->slots] : nullptr;
        if (builder->columns[i])
            vec_push(&storers, (storer_t){peer_at(builder, i), builder->columns[i], guide});
    }
    size_t solves = (size_t)(builder->work / (double)builder->lp.rows.n);
    bool ok = directions_choose(&builder->lp, day, &storers, solves, &cluster->gap, &cluster->err);
    vec_free(&storers);
    return ok;
}

static bool solve(builder_t *builder, cluster_t *cluster, const start_t *starts)
{
    lp_t *lp = &builder->lp;
    size_t slots = builder->day->slots;
    for (size_t t = 0; day_has_mixed_tariffs(builder->day) && t < slots; t++)
        lp_row(lp, 0, 0);
    builder->peers.row_end = lp->rows.n;
    for (size_t group = 0; group < builder->groups.n; group++)
        builder->shared[group] = add_group(builder, &builder->groups.at[group]);
    for (size_t i = 0; i < cluster->members.n; i++) {
        if (!peer_at(builder, i)->stores)
            continue;
        lp_block_t block = {.column = lp->columns.n, .row = lp->rows.n};
        builder->columns[i] = arena_new(&builder->arena, columns_t, slots);
        for (size_t t = 0; t < slots; t++)
            add_member_slot(builder, i, t);
        block.column_end = lp->columns.n;
        block.row_end = lp->rows.n;
        builder->blocks[i] = block;
        const start_t *start = &starts[cluster->members.at[i]];
        load_states(lp, block, &start->own);
        load_states(lp, shared_of(builder, i), &start->shared);
        load_states(lp, builder->peers, &start->peers);
    }
    if (!lp_solve(lp, &cluster->err))
        return false;
    cluster->ends = mem_new(start_t, cluster->members.n);
    for (size_t i = 0; i < cluster->members.n; i++) {
        if (builder->columns[i]) {
            save_states(lp, builder->blocks[i], &cluster->ends[i].own);
            save_states(lp, shared_of(builder, i), &cluster->ends[i].shared);
            save_states(lp, builder->peers, &cluster->ends[i].peers);
        }
    }
    return choose_directions(builder, cluster);
}

static double value_of(const builder_t *builder, size_t column)
{
    return column == NONE ? 0 : MAX(0, builder->lp.columns.at[column].value);
}

/* Gives the groups their flows of a slot at the optimum. */
static void read_flows(builder_t *builder, size_t t)
{
    bool is_mixed = day_has_mixed_tariffs(builder->day);
    for (size_t group = 0; group < builder->groups.n; group++) {
        size_t first = builder->shared[group].column + t * (RECEIVED + is_mixed);
        double sent = value_of(builder, first + SENT);
        builder->groups.at[group].flows = (group_flows_t){
            value_of(builder, first + IMPORT), value_of(builder, first + EXPORT),
            value_of(builder, first + CURTAILED), sent,
            is_mixed ? value_of(builder, first + RECEIVED) : builder->day->arriving * sent};
    }
}

static double share(double part, double whole)
{
    return whole > 0 ? MIN(1, part / whole) : 0;
}

/* Members share their group's flows in proportion to what they take or give. */
static step_t step_of(const builder_t *builder, size_t position, size_t t, double peer_price)
{
    const tariff_group_t *group = &builder->groups.at[builder->groups.of[position]];
    group_flows_t flows = group->flows;
    double net = peer_at(builder, position)->net[t];
    double surplus = MAX(0, -net);
    double take = MAX(0, net);
    step_t step = {.curtailed = surplus * share(flows.curtailed, group->surplus[t]),
                   .peer_price = peer_price};
    double give = surplus - step.curtailed;
    if (builder->columns[position]) {
        const columns_t *columns = &builder->columns[position][t];
        take = value_of(builder, columns->take);
        give = value_of(builder, columns->give);
        step.curtailed = value_of(builder, columns->curtailed);
        for (int kind = 0; kind < DEVICE_KINDS; kind++) {
            if (columns->devices[kind] == NONE)
                continue;
            step.devices[kind].in = value_of(builder, columns->devices[kind]);
            step.devices[kind].out = value_of(builder, columns->devices[kind] + 1);
            step.devices[kind].charge = value_of(builder, columns->devices[kind] + 2);
        }
    }
    step.received = take * share(flows.received, flows.received + flows.import);
    step.import = take - step.received;
    step.sent = give * share(flows.sent, flows.sent + flows.export);
    step.export = give - step.sent;
    /* Surplus that the grid pays nothing for counts as curtailed, as in the paper. */
    double unpaid =
        group->prices->export_price[t] == 0 ? MIN(step.export, surplus - step.curtailed) : 0;
    step.export -= unpaid;
    step.curtailed += unpaid;
    return step;
}

void program_solve(const day_t *day, cluster_t *cluster, const start_t *starts, const step_t *guide,
                   step_t *steps)
{
    const indices_t *members = &cluster->members;
    builder_t builder = {day, members, guide,
                         steps ? SCHEDULE_WORK * MAX(1, day->scenario->plan.effort) : COST_WORK};
    builder.groups = groups_new(day, members, &builder.arena);
    builder.shared = arena_new(&builder.arena, lp_block_t, builder.groups.n);
    builder.blocks = arena_new(&builder.arena, lp_block_t, members->n);
    builder.columns = arena_new(&builder.arena, columns_t *, members->n);
    bool stores = false;
    vec_each (member, members)
        stores |= day->participants[*member].stores;
    bool ok = !stores || solve(&builder, cluster, starts);
    for (size_t t = 0; ok && t < day->slots; t++) {
        if (stores)
            read_flows(&builder, t);
        else
            groups_trade(day, &builder.groups, t);
        cluster->cost += groups_cost(&builder.groups, t);
        double peer_price = steps ? groups_peer_price(day, &builder.groups, t) : 0;
        for (size_t i = 0; steps && i < members->n; i++)
            steps[members->at[i] * day->slots + t] = step_of(&builder, i, t, peer_price);
    }
    lp_free(&builder.lp);
    arena_free(&builder.arena);
}
