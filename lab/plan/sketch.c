#include "lab/plan/sketch.h"

#include <math.h>

#include "common/base/random.h"

/* A cluster as it would be. */
typedef struct {
    uint32_t label;
    sketch_cluster_t cluster;
    VEC(double) flows; /* of its first members that store, in turn */
} cluster_draft_t;

/* A way to have more charge: by drawing more, or giving less, in a slot. */
typedef struct {
    double price, amount; /* both by the kWh of charge */
    size_t slot;
    double kept; /* the share of a kWh from that slot that the store still has */
} charge_source_t;

/* A device's way through the day. */
typedef struct {
    charge_source_t *first, *end; /* the sources that it may still use, by rising price */
    double charge;                /* without them */
    double spare;                 /* their sum */
    double *gains;                /* by slot: the change of its charge */
} course_t;

enum { SOURCES_IN_A_SLOT = MERIT_MOST_PIECES + 1 };

/* So many members of a cluster, at most, schedule their devices anew after a move: the newcomer,
 * and others by turns. Where there are more, a few are enough to make up for one
 * member's change. */
enum { RESCHEDULED = 4 };

struct trial {
    cluster_draft_t drafts[2];
    charge_source_t *sources;
    double *gains, *net;
    arena_t arena;
};

static void add_source(course_t *course, size_t slot, double price, double amount)
{
    charge_source_t *at = course->end++;
    for (; at != course->first && at[-1].price > price; at--)
        *at = at[-1];
    *at = (charge_source_t){price, amount, slot, 1};
    course->spare += amount;
}

static void lose_charge(course_t *course, double kept)
{
    course->charge *= kept;
    course->spare *= kept;
    for (charge_source_t *at = course->first; at != course->end; at++)
        *at = (charge_source_t){at->price / kept, at->amount * kept, at->slot, at->kept * kept};
}

/* Uses the cheapest sources to reach `low`, and gives up the dearest that would go past `high`. */
static void keep_within(course_t *course, double low, double high)
{
    for (double need = low - course->charge; need > 0 && course->first != course->end;) {
        charge_source_t *cheapest = course->first;
        double used = MIN(need, cheapest->amount);
        course->gains[cheapest->slot] += used / cheapest->kept;
        course->charge += used;
        course->spare -= used;
        need -= used;
        cheapest->amount -= used;
        course->first += cheapest->amount <= 0;
    }
    for (double over = course->charge + course->spare - high;
         over > 0 && course->first != course->end;) {
        charge_source_t *dearest = course->end - 1;
        double dropped = MIN(over, dearest->amount);
        course->spare -= dropped;
        over -= dropped;
        dearest->amount -= dropped;
        course->end -= dearest->amount <= 0;
    }
}

/* With one tariff: what a cluster's members need beyond what they give. */
static double lack_of(const sketch_t *sketch, const sketch_cluster_t *cluster, size_t t)
{
    return cluster->sums[t] - sketch->day->arriving * cluster->sums[sketch->day->slots + t];
}

/* With one tariff, the cluster's cost is convex in what a member draws, with three prices: while
 * the cluster exports, while the member and the others make up for each other, and while it
 * imports. */
static size_t plain_pieces(const sketch_t *sketch, const sketch_cluster_t *others, size_t t,
                           price_piece_t pieces[MERIT_MOST_PIECES])
{
    double arriving = sketch->day->arriving;
    double lack = lack_of(sketch, others, t);
    pieces[0] = (price_piece_t){sketch->sell[t], lack >= 0 ? -lack / arriving : 0};
    pieces[1] = lack >= 0 ? (price_piece_t){sketch->buy[t] * arriving, 0}
                          : (price_piece_t){sketch->sell[t] / arriving, -lack};
    pieces[2] = (price_piece_t){sketch->buy[t], INFINITY};
    return 3;
}

/* With mixed tariffs a later kWh may cost less than an earlier one, but cannot be had without it.
 * So between `from` and `to`, such pieces become one, at their mean price. Returns how many are
 * left. */
static size_t make_convex(price_piece_t *pieces, size_t count, double from, double to)
{
    size_t kept = 0;
    for (size_t i = 0; i < count; i++) {
        price_piece_t piece = {pieces[i].price, MIN(pieces[i].end, to)};
        if (piece.end <= (kept ? pieces[kept - 1].end : from))
            continue;
        for (; kept && pieces[kept - 1].price > piece.price; kept--) {
            price_piece_t before = pieces[kept - 1];
            double start = kept > 1 ? pieces[kept - 2].end : from;
            piece.price +=
                (before.price - piece.price) * (before.end - start) / (piece.end - start);
        }
        pieces[kept++] = piece;
    }
    return kept;
}

/* `net` is the participant's without the device. */
static void add_sources(course_t *course, const storage_limits_t *device, size_t t, double net,
                        const price_piece_t *pieces, size_t count)
{
    double efficiency = device->efficiency;
    const storage_slot_t *limits = &device->slots[t];
    double flow = -limits->max_out;
    course->gains[t] = flow / efficiency;
    course->charge += course->gains[t] - limits->drain;
    for (size_t i = 0; i < count; i++) {
        double end = MIN(pieces[i].end - net, limits->max_in);
        if (flow < 0 && flow < end) {
            add_source(course, t, pieces[i].price * efficiency, (MIN(end, 0) - flow) / efficiency);
            flow = MIN(end, 0);
        }
        if (flow < end) {
            add_source(course, t, pieces[i].price / limits->gain, (end - flow) * limits->gain);
            flow = end;
        }
    }
}

/* Gives a device its cheapest `flows`, and moves `trial->net`, its participant's, with them.
 * `others` is the cluster without the participant. The device gives all that it can in every slot,
 * and takes that back, at the least price so far, only when its charge would be too low. */
static void schedule_device(const sketch_t *sketch, trial_t *trial, const sketch_cluster_t *others,
                            uint32_t member, size_t kind, double *flows)
{
    const day_t *day = sketch->day;
    const storage_limits_t *device = &day->participants[member].devices[kind];
    course_t course = {trial->sources, trial->sources, .gains = trial->gains};
    for (size_t t = 0; t < day->slots; t++) {
        const storage_slot_t *limits = &device->slots[t];
        trial->net[t] -= flows[t];
        course.gains[t] = 0;
        if (!limits->present)
            continue;
        if (limits->begins)
            course = (course_t){trial->sources, trial->sources, limits->start, 0, trial->gains};
        if (limits->kept < 1)
            lose_charge(&course, limits->kept);
        price_piece_t pieces[MERIT_MOST_PIECES];
        size_t count = sketch->merit ? merit_pieces(sketch->merit, others->sums, member, t, pieces)
                                     : plain_pieces(sketch, others, t, pieces);
        if (sketch->merit)
            count = make_convex(pieces, count, trial->net[t] - limits->max_out,
                                trial->net[t] + limits->max_in);
        add_sources(&course, device, t, trial->net[t], pieces, count);
        keep_within(&course, limits->low, limits->high);
    }
    for (size_t t = 0; t < day->slots; t++) {
        double gain = course.gains[t];
        flows[t] = gain * (gain > 0 ? 1 / device->slots[t].gain : device->efficiency);
        trial->net[t] += flows[t];
    }
}

/* Adds what a member draws to a cluster's sums, or with a `sign` of -1 takes it out. */
static void add_net(const sketch_t *sketch, sketch_cluster_t *cluster, uint32_t member,
                    const double *net, double sign)
{
    if (sketch->merit) {
        merit_add(sketch->merit, cluster->sums, member, net, sign);
        return;
    }
    size_t slots = sketch->day->slots;
    for (size_t t = 0; t < slots; t++) {
        double take = net[t] > 0 ? net[t] : 0;
        cluster->sums[t] += sign * take;
        cluster->sums[slots + t] += sign * (take - net[t]);
    }
}

/* What a member draws, its devices included. For one that stores, that is `trial->net`. */
static const double *net_of(const sketch_t *sketch, trial_t *trial, uint32_t member)
{
    const double *net = sketch->day->participants[member].net;
    const double *flows = sketch->flows[member];
    if (!flows)
        return net;
    size_t slots = sketch->day->slots;
    for (size_t t = 0; t < slots; t++) {
        double sum = net[t];
        for (size_t kind = 0; kind < DEVICE_KINDS; kind++)
            sum += flows[kind * slots + t];
        trial->net[t] = sum;
    }
    return trial->net;
}

static void schedule_member(const sketch_t *sketch, trial_t *trial, cluster_draft_t *draft,
                            uint32_t member)
{
    size_t slots = sketch->day->slots;
    vec_reserve(&draft->flows, draft->flows.n + DEVICE_KINDS * slots);
    double *flows = memcpy(draft->flows.at + draft->flows.n, sketch->flows[member],
                           DEVICE_KINDS * slots * sizeof *flows);
    draft->flows.n += DEVICE_KINDS * slots;
    add_net(sketch, &draft->cluster, member, net_of(sketch, trial, member), -1);
    for (size_t kind = 0; kind < DEVICE_KINDS; kind++)
        if (sketch->day->participants[member].devices[kind].slots)
            schedule_device(sketch, trial, &draft->cluster, member, kind, flows + kind * slots);
    add_net(sketch, &draft->cluster, member, trial->net, 1);
}

static double cost_of(const sketch_t *sketch, const sketch_cluster_t *cluster)
{
    if (sketch->merit)
        return merit_cost(sketch->merit, cluster->sums);
    double arriving = sketch->day->arriving;
    double bought = 0;
    double sold = 0;
    for (size_t t = 0; t < sketch->day->slots; t++) {
        double lack = lack_of(sketch, cluster, t);
        double import = lack > 0 ? lack : 0;
        bought += sketch->buy[t] * import;
        sold += sketch->sell[t] * (import - lack);
    }
    return bought - sold / arriving;
}

/* Drafts a cluster that one member leaves and another joins; either may be NONE. Returns the rise
 * in cost. */
static double draft_cluster(const sketch_t *sketch, trial_t *trial, cluster_draft_t *draft,
                            uint32_t label, uint32_t gone, uint32_t come)
{
    size_t slots = sketch->day->slots;
    const sketch_cluster_t *old = &sketch->clusters[label];
    sketch_cluster_t *cluster = &draft->cluster;
    draft->label = label;
    draft->flows.n = cluster->members.n = 0;
    memcpy(cluster->sums, old->sums, sketch->sum_count * sizeof(double));
    if (gone != NONE)
        add_net(sketch, cluster, gone, net_of(sketch, trial, gone), -1);
    if (come != NONE) {
        add_net(sketch, cluster, come, net_of(sketch, trial, come), 1);
        vec_push(&cluster->members, come);
    }
    size_t turn = hash_pair(gone, come) >> 1;
    for (size_t i = 0; i < old->members.n; i++) {
        uint32_t member = old->members.at[(turn + i) % old->members.n];
        if (member != gone)
            vec_push(&cluster->members, member);
    }
    vec_each (member, &cluster->members)
        if (sketch->flows[*member] && draft->flows.n < slots * DEVICE_KINDS * RESCHEDULED)
            schedule_member(sketch, trial, draft, *member);
    cluster->cost = cost_of(sketch, cluster);
    return cluster->cost - old->cost;
}

static void accept_draft(sketch_t *sketch, const cluster_draft_t *draft)
{
    size_t slots = sketch->day->slots;
    sketch_cluster_t *cluster = &sketch->clusters[draft->label];
    cluster->cost = draft->cluster.cost;
    memcpy(cluster->sums, draft->cluster.sums, sketch->sum_count * sizeof(double));
    cluster->members.n = 0;
    size_t next = 0;
    vec_each (member, &draft->cluster.members) {
        vec_push(&cluster->members, *member);
        sketch->labels[*member] = draft->label;
        if (!sketch->flows[*member] || next == draft->flows.n)
            continue;
        memcpy(sketch->flows[*member], &draft->flows.at[next],
               DEVICE_KINDS * slots * sizeof(double));
        next += DEVICE_KINDS * slots;
    }
}

double sketch_try(const sketch_t *sketch, trial_t *trial, move_t move)
{
    double rise = draft_cluster(sketch, trial, &trial->drafts[0], sketch->labels[move.member],
                                move.member, move.other);
    return rise + draft_cluster(sketch, trial, &trial->drafts[1], move.to, move.other, move.member);
}

void sketch_accept(sketch_t *sketch, const trial_t *trial)
{
    accept_draft(sketch, &trial->drafts[0]);
    accept_draft(sketch, &trial->drafts[1]);
}

trial_t *trial_new(const sketch_t *sketch)
{
    size_t slots = sketch->day->slots;
    trial_t *trial = mem_new(trial_t, 1);
    for (size_t i = 0; i < COUNT(trial->drafts); i++)
        trial->drafts[i].cluster.sums = arena_new(&trial->arena, double, sketch->sum_count);
    trial->sources = arena_new(&trial->arena, charge_source_t, slots * SOURCES_IN_A_SLOT);
    trial->gains = arena_new(&trial->arena, double, slots);
    trial->net = arena_new(&trial->arena, double, slots);
    return trial;
}

void trial_free(trial_t *trial)
{
    for (size_t i = 0; i < COUNT(trial->drafts); i++) {
        vec_free(&trial->drafts[i].cluster.members);
        vec_free(&trial->drafts[i].flows);
    }
    arena_free(&trial->arena);
    free(trial);
}

static double *flows_of(arena_t *arena, const step_t *steps, size_t slots)
{
    double *flows = arena_new(arena, double, slots *DEVICE_KINDS);
    for (size_t kind = 0; kind < DEVICE_KINDS; kind++)
        for (size_t t = 0; t < slots; t++)
            flows[kind * slots + t] = steps[t].devices[kind].in - steps[t].devices[kind].out;
    return flows;
}

static void set_prices(sketch_t *sketch)
{
    const day_t *day = sketch->day;
    if (day_has_mixed_tariffs(day)) {
        sketch->merit = merit_new(day, &sketch->arena);
        sketch->sum_count = merit_size(sketch->merit);
        return;
    }
    sketch->sum_count = 2 * day->slots;
    sketch->buy = arena_new(&sketch->arena, double, day->slots);
    sketch->sell = arena_new(&sketch->arena, double, day->slots);
    for (size_t t = 0; t < day->slots; t++) {
        /* Where the grid pays more than a peer would gain, peers gain nothing at these prices. */
        sketch->buy[t] = MAX(0, day->tariffs->import_price[t]);
        sketch->sell[t] = CLAMP(day->tariffs->export_price[t], 0, day->arriving * sketch->buy[t]);
    }
}

void sketch_init(sketch_t *sketch, const day_t *day, const uint32_t *labels, uint32_t cluster_count,
                 const step_t *steps)
{
    ASSERT(day->arriving > 0);
    *sketch = (sketch_t){.day = day, .cluster_count = cluster_count};
    arena_t *arena = &sketch->arena;
    set_prices(sketch);
    sketch->labels = arena_new(arena, uint32_t, day->count);
    sketch->flows = arena_new(arena, double *, day->count);
    sketch->clusters = arena_new(arena, sketch_cluster_t, cluster_count);
    for (uint32_t i = 0; i < cluster_count; i++)
        sketch->clusters[i].sums = arena_new(arena, double, sketch->sum_count);

    trial_t *trial = trial_new(sketch);
    for (uint32_t i = 0; i < day->count; i++) {
        if (day->participants[i].stores)
            sketch->flows[i] = flows_of(arena, &steps[i * day->slots], day->slots);
        vec_push(&sketch->clusters[labels[i]].members, i);
        add_net(sketch, &sketch->clusters[labels[i]], i, net_of(sketch, trial, i), 1);
    }
    for (uint32_t i = 0; i < cluster_count; i++) {
        draft_cluster(sketch, trial, trial->drafts, i, NONE, NONE);
        accept_draft(sketch, trial->drafts);
    }
    trial_free(trial);
}

double sketch_cost(const sketch_t *sketch)
{
    double cost = 0;
    for (uint32_t i = 0; i < sketch->cluster_count; i++)
        cost += sketch->clusters[i].cost;
    return cost;
}

void sketch_free(sketch_t *sketch)
{
    for (uint32_t i = 0; i < sketch->cluster_count; i++)
        vec_free(&sketch->clusters[i].members);
    arena_free(&sketch->arena);
}
