/* In each slot, what the community draws from the grid less what it feeds in is its members' load
 * less their generation, plus their devices' flows. Amounts are in kWh and cents.
 *
 * Where tariffs differ, or one pays more than it costs, energy could be passed from one price to
 * another. So the members of a tariff import no more than they lack or charge, and export no more
 * than they have to spare or discharge. A device may still do both in one slot, which no real one
 * can. That leaves the cost a lower bound. */

#include "lab/optimum/window.h"

#include "common/solver/lp.h"

/* In ct/kWh, for charge that a device is given because its new row cannot be kept otherwise. It is
 * more than anything could save, and no part of the cost. */
#define GIFT_PRICE 1e7

/* The members of one tariff, in one slot. */
typedef struct {
    bool has_members;
    uint32_t import;     /* its column; the export's follows */
    uint32_t import_cap; /* its row, or NONE; the export's follows */
} tariff_slot_t;

/* A slot that counts towards a month's peak. */
typedef struct {
    uint32_t participant;
    int32_t slot;
    double price;    /* of its net, in ct/kWh */
    uint32_t column; /* of that net */
} peak_slot_t;

typedef struct {
    const scenario_t *scenario;
    window_t window;
    carried_t *carried;
    lp_t lp;                    /* the first rows are the slots' balances */
    VEC(tariff_slot_t) *groups; /* by slot, then by tariff */
    VEC(peak_slot_t) peak_slots;
    uint32_t (*kept_charges)[DEVICE_KINDS]; /* by participant: columns, or NONE */
    double fixed_cost;
} builder_t;

/* A participant on its way through the window. */
typedef struct {
    uint32_t index;
    freedom_t *freedom[DEVICE_KINDS]; /* from `from` on; nullptr if its row has no such device */
    devices_t devices;
    int32_t from;                   /* the first slot of its row in the window */
    uint32_t charges[DEVICE_KINDS]; /* their columns in the slot before, or NONE */
    int month;
    uint32_t peak_charge; /* that month's column */
} walker_t;

static double kwh(energy_t energy)
{
    return units_in(energy, KWH);
}

static void add_to_row(lp_t *lp, uint32_t row, double amount)
{
    ASSERT(lp->rows.at);
    lp->rows.at[row].low += amount;
    lp->rows.at[row].high += amount;
}

static const tariff_slot_t *group_of(builder_t *builder, const tariff_t *tariff, int32_t slot)
{
    const grid_prices_t *grid = scenario_grid(builder->scenario, slot);
    uint32_t balance = (uint32_t)(slot - builder->window.first);
    size_t number = tariff->name ? (size_t)(tariff - grid->tariffs.at) + 1 : 0;
    tariff_slot_t *group = vec_reach(&builder->groups[balance], number);
    if (group->has_members)
        return group;
    lp_t *lp = &builder->lp;
    tariff_prices_t prices = tariff_prices(tariff, slot);
    *group = (tariff_slot_t){
        true, lp_column(lp, 0, LP_UNBOUNDED, units_in(prices.import_price, CT_PER_KWH)), NONE};
    lp_column(lp, 0, LP_UNBOUNDED, -units_in(prices.export_price, CT_PER_KWH));
    lp_term(lp, balance, group->import, 1);
    lp_term(lp, balance, group->import + 1, -1);
    if (grid->tariffs.n || prices.export_price > prices.import_price) {
        group->import_cap = lp_row(lp, -LP_UNBOUNDED, 0);
        lp_term(lp, group->import_cap, group->import, 1);
        lp_term(lp, lp_row(lp, -LP_UNBOUNDED, 0), group->import + 1, 1);
    }
    return group;
}

/* The row that has a peak-charged member's net in a column of its own. NONE for any other. */
static uint32_t add_peak(builder_t *builder, walker_t *member, const tariff_t *tariff, int32_t slot,
                         double use)
{
    if (tariff->per_peak_kw == 0)
        return NONE;
    lp_t *lp = &builder->lp;
    const timing_t *time = &builder->scenario->time;
    const carried_t *carried = &builder->carried[member->index];
    int month = timing_month(time, slot);
    if (month != member->month)
        member->peak_charge =
            lp_column(lp, month == carried->month ? carried->peak_charge : 0, LP_UNBOUNDED, 1);
    member->month = month;
    peak_slot_t peak = {member->index, slot,
                        units_in(tariff->per_peak_kw, CENT) * HOUR / units_in(time->slot_ms, 1000),
                        lp_column(lp, -LP_UNBOUNDED, LP_UNBOUNDED, 0)};
    vec_push(&builder->peak_slots, peak);
    uint32_t below = lp_row(lp, -LP_UNBOUNDED, 0);
    lp_term(lp, below, peak.column, peak.price);
    lp_term(lp, below, member->peak_charge, -1);
    uint32_t row = lp_row(lp, use, use);
    lp_term(lp, row, peak.column, 1);
    return row;
}

/* The rows that a member's flows count in, in one slot. */
typedef struct {
    uint32_t balance, import_cap, net; /* the last two may be NONE */
} slot_rows_t;

/* Adds a flow of at most `most`, of which each kWh adds `gain` to the charge of the row `stored`.
 */
static void add_flow(lp_t *lp, slot_rows_t rows, uint32_t stored, energy_t most, double gain)
{
    if (most <= 0)
        return;
    uint32_t column = lp_column(lp, 0, kwh(most), 0);
    bool draws = gain > 0;
    lp_term(lp, stored, column, -gain);
    lp_term(lp, rows.balance, column, draws ? -1 : 1);
    if (rows.net != NONE)
        lp_term(lp, rows.net, column, draws ? -1 : 1);
    if (rows.import_cap != NONE)
        lp_term(lp, rows.import_cap + !draws, column, -1);
}

/* Gives the row `stored` what the device has as the slot begins. */
static void add_start(builder_t *builder, const walker_t *member, size_t kind, int32_t slot,
                      uint32_t stored)
{
    lp_t *lp = &builder->lp;
    const device_t *device = member->devices.at[kind];
    const freedom_t *freedom = &member->freedom[kind][slot - member->from];
    const carried_t *carried = &builder->carried[member->index];
    double kept = units_in(freedom->kept, RATIO_ONE);
    bool is_first = slot == member->from;
    bool begins =
        is_first ? device->kind->plan(device, slot, slot - 1, slot + 2).begins : freedom->begins;
    if (!begins && is_first && member->charges[kind] != NONE) {
        lp_column_t *before = &lp->columns.at[member->charges[kind]];
        before->high = CLAMP(kwh(device->storage.capacity), before->low, before->high);
    }
    if (!begins && member->charges[kind] != NONE)
        lp_term(lp, stored, member->charges[kind], -kept);
    else if (!begins && slot == builder->window.first && carried->is_there[kind])
        add_to_row(lp, stored, kept * carried->charges[kind]);
    else
        add_to_row(lp, stored, kept * kwh(is_first ? device->storage.charge : freedom->start));
    if (is_first && slot > 0) {
        lp_term(lp, stored, lp_column(lp, 0, LP_UNBOUNDED, GIFT_PRICE), -1);
        lp_term(lp, stored, lp_column(lp, 0, LP_UNBOUNDED, GIFT_PRICE), 1);
    }
}

static void add_device(builder_t *builder, walker_t *member, size_t kind, int32_t slot,
                       slot_rows_t rows)
{
    lp_t *lp = &builder->lp;
    const freedom_t *freedom =
        member->freedom[kind] ? &member->freedom[kind][slot - member->from] : nullptr;
    if (!freedom || !freedom->present) {
        member->charges[kind] = NONE;
        return;
    }
    uint32_t stored = lp_row(lp, -kwh(freedom->drain), -kwh(freedom->drain));
    add_start(builder, member, kind, slot, stored);
    double efficiency = units_in(member->devices.at[kind]->storage.efficiency, RATIO_ONE);
    add_flow(lp, rows, stored, freedom->max_in, units_in(freedom->gain, RATIO_ONE));
    add_flow(lp, rows, stored, freedom->max_out, -1 / efficiency);
    add_flow(lp, rows, stored, freedom->drain - units_scale(freedom->max_in, freedom->gain), 1);
    member->charges[kind] = lp_column(lp, kwh(freedom->low), kwh(freedom->high), 0);
    lp_term(lp, stored, member->charges[kind], 1);
    if (slot + 1 == builder->window.kept)
        builder->kept_charges[member->index][kind] = member->charges[kind];
}

static void add_slot(builder_t *builder, walker_t *member, const participant_spec_t *row,
                     int32_t slot)
{
    lp_t *lp = &builder->lp;
    const timing_t *time = &builder->scenario->time;
    const tariff_t *tariff = scenario_tariff(builder->scenario, row, slot);
    double use = kwh(foresight_net(row, NOW_HINDSIGHT, slot));
    slot_rows_t rows = {(uint32_t)(slot - builder->window.first),
                        group_of(builder, tariff, slot)->import_cap};
    rows.net = add_peak(builder, member, tariff, slot, use);
    add_to_row(lp, rows.balance, use);
    if (rows.import_cap != NONE)
        lp->rows.at[rows.import_cap + (use < 0)].high += MAX(use, -use);
    if (tariff->per_day && slot < builder->window.kept)
        builder->fixed_cost +=
            units_in(tariff->per_day, CENT) *
            units_in(tariff_days_at(&time->zone, timing_slot_start(time, slot + 1)) -
                         tariff_days_at(&time->zone, timing_slot_start(time, slot)),
                     DAY_PARTS);
    for (size_t kind = 0; kind < DEVICE_KINDS; kind++)
        add_device(builder, member, kind, slot, rows);
}

/* The slots from `member->from` up to `end`. */
static void add_row(builder_t *builder, walker_t *member, const participant_spec_t *row,
                    int32_t end)
{
    size_t count = (size_t)(end - member->from);
    member->devices = devices_new(builder->scenario, row, member->from);
    devices_begin(&member->devices, member->from);
    for (size_t kind = 0; kind < DEVICE_KINDS; kind++) {
        const device_t *device = member->devices.at[kind];
        member->freedom[kind] = device ? mem_new(freedom_t, count) : nullptr;
        if (device)
            device->kind->foresee(device, NOW_HINDSIGHT, member->from, count,
                                  member->freedom[kind]);
    }
    for (int32_t slot = member->from; slot < end; slot++)
        add_slot(builder, member, row, slot);
    for (size_t kind = 0; kind < DEVICE_KINDS; kind++)
        free(member->freedom[kind]);
    devices_free(&member->devices);
}

static void add_participant(builder_t *builder, uint32_t index)
{
    const participant_spec_t *row = &builder->scenario->participants.at[index];
    walker_t member = {index, .from = builder->window.first};
    for (size_t kind = 0; kind < DEVICE_KINDS; kind++)
        builder->kept_charges[index][kind] = member.charges[kind] = NONE;
    while (member.from < builder->window.end) {
        row = participant_row(row, member.from);
        int32_t end = MIN(participant_row_end(row), builder->window.end);
        bool is_there = row->active && !row->unlisted;
        for (size_t kind = 0; (!is_there || row->is_first) && kind < DEVICE_KINDS; kind++)
            member.charges[kind] = NONE;
        if (is_there)
            add_row(builder, &member, row, end);
        member.from = end;
    }
}

/* Returns the cost of the kept slots, in cents, and brings `carried` to their end. */
static double take_solution(builder_t *builder)
{
    const lp_column_t *columns = builder->lp.columns.at;
    ASSERT(columns);
    double cost = builder->fixed_cost;
    for (int32_t t = 0; t < builder->window.kept - builder->window.first; t++)
        vec_each (group, &builder->groups[t])
            for (uint32_t i = group->import; group->has_members && i < group->import + 2; i++)
                cost += columns[i].value * columns[i].cost;
    vec_each (peak, &builder->peak_slots) {
        if (peak->slot >= builder->window.kept)
            continue;
        carried_t *carried = &builder->carried[peak->participant];
        int month = timing_month(&builder->scenario->time, peak->slot);
        double before = month == carried->month ? carried->peak_charge : 0;
        carried->month = month;
        carried->peak_charge = MAX(before, peak->price * columns[peak->column].value);
        cost += carried->peak_charge - before;
    }
    for (size_t i = 0; i < builder->scenario->participants.n; i++) {
        for (size_t kind = 0; kind < DEVICE_KINDS; kind++) {
            uint32_t column = builder->kept_charges[i][kind];
            builder->carried[i].is_there[kind] = column != NONE;
            builder->carried[i].charges[kind] = column != NONE ? columns[column].value : 0;
        }
    }
    return cost;
}

bool window_solve(const scenario_t *scenario, window_t window, carried_t *carried, double *cost,
                  err_t *err)
{
    size_t slots = (size_t)(window.end - window.first);
    builder_t builder = {scenario, window, carried};
    builder.groups = mem_zeroed(slots, sizeof *builder.groups);
    builder.kept_charges = mem_zeroed(scenario->participants.n, sizeof *builder.kept_charges);
    for (size_t t = 0; t < slots; t++)
        lp_row(&builder.lp, 0, 0);
    for (uint32_t i = 0; i < scenario->participants.n; i++)
        add_participant(&builder, i);
    bool is_empty = builder.lp.columns.n == 0; /* nobody is in the market */
    bool ok = is_empty || lp_solve(&builder.lp, err);
    if (ok && !is_empty)
        *cost += take_solution(&builder) / 100;
    for (size_t t = 0; t < slots; t++)
        vec_free(&builder.groups[t]);
    free(builder.groups);
    free(builder.kept_charges);
    vec_free(&builder.peak_slots);
    lp_free(&builder.lp);
    return ok;
}
