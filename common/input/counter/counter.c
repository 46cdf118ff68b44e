#include "common/input/counter/counter.h"

#include <math.h>
#include <stdio.h>

/* A line may go on from one of so many stretches, and take back so many of the path. */
enum { STRETCHES_TRIED = 64, PATH_TRIED = 8 };

/* So many first lines, and those that go on from them, each count so many times. */
enum { SURROUNDING_LINES = 3, SURROUNDING_WEIGHT = 4 };

counter_t counter_new(counter_rules_t rules)
{
    return (counter_t){rules, .changed = INT64_MAX};
}

void counter_free(counter_t *counter)
{
    vec_each (stretch, &counter->stretches)
        stretch_free(*stretch);
    vec_free(&counter->stretches);
    vec_free(&counter->path);
    vec_free(&counter->notes);
}

/* Both may be nullptr. */
static stretch_t *head_of(const counter_t *counter)
{
    return counter->path.n ? *vec_last(&counter->path) : nullptr;
}

static stretch_t *newest_of(const counter_t *counter)
{
    return counter->stretches.n ? *vec_last(&counter->stretches) : nullptr;
}

static size_t lines_up_to(const stretch_t *stretch)
{
    return stretch ? stretch->lines_before + stretch->lines : 0;
}

static void set_parent(stretch_t *stretch, stretch_t *parent, bool linked)
{
    stretch->parent = parent;
    stretch->linked = linked;
    stretch->lines_before = lines_up_to(parent);
    stretch->known_pace = stretch_top_pace(parent);
}

static void note(counter_t *counter, counter_verdict_t verdict, const stretch_t *stretch)
{
    vec_push(&counter->notes,
             (counter_note_t){verdict, stretch_first(stretch), stretch_last(stretch)});
}

static void touch(counter_t *counter, count_t count)
{
    counter->changed = MIN(counter->changed, count.instant);
}

/* ---- The path ---- */

/* Whether the step from its parent is energy. `next` follows it on the path, or is nullptr. */
static bool joins_parent(const counter_t *counter, const stretch_t *stretch, const stretch_t *next)
{
    const stretch_t *parent = stretch->parent;
    double pace = MAX(stretch_top_pace(parent), stretch->pace);
    bool next_is_burst =
        next && count_is_burst(&counter->rules, stretch_last(stretch), stretch_first(next));
    if (next && (stretch->lines == 1 || next_is_burst))
        pace = MAX(pace, stretch_leap_pace(next));
    if (!parent->proven && parent->lines == 1)
        pace = MAX(pace, stretch_leap_pace(parent));
    return stretch->linked || stretch_joins(&counter->rules, parent, stretch_first(stretch), pace);
}

/* Works out how the path's stretches from position `from` on follow their parents. */
static void join_path(counter_t *counter, size_t from)
{
    for (size_t i = MAX(from, 1); i < counter->path.n; i++) {
        stretch_t *stretch = counter->path.at[i];
        const stretch_t *parent = counter->path.at[i - 1];
        count_t before = stretch_last(parent);
        count_t first = stretch_first(stretch);
        bool anew = !joins_parent(counter, stretch,
                                  i + 1 < counter->path.n ? counter->path.at[i + 1] : nullptr);
        if (anew && !stretch->anew)
            note(counter, COUNTER_ANEW, stretch);
        if (anew != stretch->anew)
            touch(counter, before);
        stretch->anew = anew;
        stretch->offset = parent->offset + (anew ? before.value - first.value : 0);
        stretch->known_pace =
            MAX(stretch_top_pace(parent), anew || stretch->linked ? 0 : count_pace(before, first));
    }
}

/* Its nearest ancestor on the path, or nullptr. */
static stretch_t *root_of(const stretch_t *stretch)
{
    stretch_t *root = stretch->parent;
    while (root && !root->believed)
        root = root->parent;
    return root;
}

static void tell_left_out(counter_t *counter, const stretch_t *root)
{
    size_t from = counter->stretches.n;
    while (from && counter->stretches.at[from - 1] != root)
        from--;
    for (size_t i = from; i < counter->stretches.n; i++) {
        stretch_t *stretch = counter->stretches.at[i];
        if (stretch->believed == stretch->told)
            note(counter, stretch->believed ? COUNTER_RESTORED : COUNTER_LEFT_OUT, stretch);
        stretch->told = !stretch->believed;
    }
}

/* Whether it and its ancestors come one after the other, as they must on the path. One that waits
 * may be stamped before its parent, or have grown past its child. */
static bool rises_in_time(const stretch_t *stretch)
{
    for (; stretch->parent && !stretch->believed; stretch = stretch->parent)
        if (stretch_first(stretch).instant <= stretch_last(stretch->parent).instant)
            return false;
    return true;
}

/* Makes the path end with the stretch, after its ancestors. */
static void believe(counter_t *counter, stretch_t *stretch)
{
    stretch_t *root = root_of(stretch);
    for (stretch_t *head; (head = head_of(counter)) != root; counter->path.n--) {
        head->believed = false;
        touch(counter, stretch_first(head));
    }
    size_t kept = counter->path.n;
    for (stretch_t *added = stretch; added != root; added = added->parent)
        vec_push(&counter->path, nullptr);
    size_t at = counter->path.n;
    for (stretch_t *added = stretch; added != root; added = added->parent) {
        counter->path.at[--at] = added;
        added->believed = true;
        touch(counter, stretch_first(added));
    }
    if (root)
        touch(counter, stretch_last(root));
    tell_left_out(counter, root);
    join_path(counter, kept ? kept - 1 : 0);
    for (size_t i = kept; i < counter->path.n; i++)
        counter->path.at[i]->proven = true;
}

/* ---- Whether the newest stretch is believed ---- */

/* Whether lines after its first have shown that the counter is where it says. */
static bool is_confirmed(const counter_t *counter, const stretch_t *stretch)
{
    if (stretch->lines < 2)
        return false;
    const stretch_t *parent = stretch->parent;
    count_t first = stretch_first(stretch);
    bool was_energy = stretch->leapt && parent && joins_parent(counter, stretch, nullptr);
    bool is_start = !counter->path.n && !count_is_blank(first) &&
                    !(parent && count_is_burst(&counter->rules, stretch_last(parent), first));
    return stretch_counted(stretch) > 0 || stretch->vouched || stretch->daily || was_energy ||
           is_start;
}

static bool is_shifted_from(const stretch_t *before, const stretch_t *stretch)
{
    return before && stretch_is_shifted(stretch, stretch_last(before), stretch_top_pace(before));
}

/* For one that goes on from a stretch that was not the last. */
static bool outweighs_path(const counter_t *counter, const stretch_t *stretch)
{
    const stretch_t *parent = stretch->parent;
    const stretch_t *head = head_of(counter);
    bool moved = stretch_last(stretch).value != stretch_last(parent).value;
    bool keeps_time =
        stretch->lines > 1 && stretch_last(stretch).instant < stretch_first(head).instant;
    if (parent->believed)
        return lines_up_to(stretch) + moved > lines_up_to(head) || keeps_time ||
               is_confirmed(counter, stretch);
    /* The first lines have nothing before them that could speak against lines stamped earlier. */
    bool is_after_all =
        !parent->parent && stretch_last(head).instant <= stretch_last(parent).instant;
    /* Lines on both sides of a fault weigh more than their number. */
    bool surrounds = !root_of(stretch) && lines_up_to(parent) >= SURROUNDING_LINES &&
                     SURROUNDING_WEIGHT * lines_up_to(stretch) > lines_up_to(head);
    return lines_up_to(stretch) > lines_up_to(head) ||
           ((is_after_all || surrounds) && is_confirmed(counter, stretch));
}

/* Of the stretches that have waited before it, keeps those that lead up to it. */
static void prune_ancestors(const counter_t *counter, stretch_t *stretch)
{
    stretch_t *head = head_of(counter);
    const stretch_t *next = nullptr;
    for (; stretch->parent != head; next = stretch, stretch = stretch->parent) {
        if (!stretch->parent || stretch->linked || is_shifted_from(head, stretch->parent) ||
            !joins_parent(counter, stretch, next)) {
            set_parent(stretch, head, false);
            return;
        }
    }
}

/* Whether it is a large meter's second leap in a row. */
static bool leaps_again(const counter_t *counter, const stretch_t *stretch)
{
    const stretch_t *parent = stretch->parent;
    return parent && !parent->proven && parent->lines == 1 && stretch->lines == 1 &&
           stretch_leap_pace(parent) > 0 && stretch_leap_pace(stretch) > 0 &&
           !is_shifted_from(parent, stretch) && joins_parent(counter, stretch, nullptr) &&
           joins_parent(counter, parent, stretch);
}

/* Two stretches that cannot both be right are told apart by their numbers of lines: one that goes
 * back in time, and one whose decimal point has moved. After a day, the latter is a new meter. */
static void judge(counter_t *counter)
{
    stretch_t *stretch = newest_of(counter);
    stretch_t *head = head_of(counter);
    if (stretch->believed) {
        if (stretch->anew)
            join_path(counter, counter->path.n - 1);
        return;
    }
    if (stretch->linked && rises_in_time(stretch) && outweighs_path(counter, stretch)) {
        believe(counter, stretch);
        return;
    }
    if (!is_confirmed(counter, stretch) && !leaps_again(counter, stretch))
        return;
    count_t first = stretch_first(stretch);
    bool is_earlier = head && first.instant <= stretch_last(head).instant;
    bool is_shifted =
        is_shifted_from(head, stretch) && stretch_last(stretch).instant - first.instant < DAY;
    if (is_earlier || is_shifted) {
        if (stretch->lines <= lines_up_to(head))
            return;
        set_parent(stretch, nullptr, false);
    } else {
        prune_ancestors(counter, stretch);
        if (!rises_in_time(stretch))
            set_parent(stretch, head, false);
    }
    believe(counter, stretch);
}

/* ---- Where a line belongs ---- */

static bool goes_on_from(const counter_t *counter, const stretch_t *stretch, count_t count)
{
    return count_follows(&counter->rules, stretch_last(stretch), count,
                         MAX(stretch_top_pace(stretch), stretch_top_pace(head_of(counter))));
}

/* Whether the line goes on from `stretch`, and the two contradict all that would be left out. */
static bool returns_to(const counter_t *counter, const stretch_t *stretch, count_t count)
{
    if (!goes_on_from(counter, stretch, count))
        return false;
    count_t before = stretch_last(stretch);
    double pace = stretch_top_pace(stretch);
    const stretch_t *root = stretch->believed ? stretch : root_of(stretch);
    size_t tried = 0;
    for (const stretch_t *between = head_of(counter); between != root; between = between->parent) {
        bool is_astray =
            stretch_is_astray(&counter->rules, between, 0, before, count, pace) ||
            (root && stretch->linked &&
             stretch_is_astray(&counter->rules, between, 0, stretch_last(root), count, pace));
        if (++tried > PATH_TRIED || !is_astray)
            return false;
    }
    const stretch_t *newest = newest_of(counter);
    return !goes_on_from(counter, newest, count) ||
           stretch_is_astray(&counter->rules, newest, 0, before, count, pace);
}

/* How far the last line of `stretch` lies from the straight line between its neighbours. */
static double roughness(const stretch_t *stretch, count_t after)
{
    count_t middle = stretch_last(stretch);
    count_t before = stretch->counts.n > 1 ? vec_last(&stretch->counts)[-1]
                     : stretch->parent     ? stretch_last(stretch->parent)
                                           : middle;
    double share =
        units_in(middle.instant - before.instant, MAX(1, after.instant - before.instant));
    return fabs(before.value + (after.value - before.value) * share - middle.value);
}

static bool is_after_gap(const stretch_t *stretch, count_t count)
{
    return stretch_has_gap(stretch, stretch->counts.n - 1, count);
}

/* For a line that may go on from the newest stretch as well as from `other`, which is left out. */
static bool is_better(const counter_t *counter, const stretch_t *other, count_t count)
{
    const stretch_t *newest = newest_of(counter);
    int64_t since_other = count.instant - stretch_last(other).instant;
    if (lines_up_to(other) == lines_up_to(newest))
        return count.instant - stretch_last(newest).instant > GAP_STEPS * since_other ||
               roughness(other, count) < roughness(newest, count);
    return lines_up_to(other) > lines_up_to(newest) ||
           (!other->parent && is_after_gap(newest, count));
}

/* Whether it was left out for a fault that is plain to see. It must not come back because the same
 * fault does. */
static bool is_spent(const stretch_t *stretch)
{
    const stretch_t *root = root_of(stretch);
    return stretch->told &&
           (count_is_blank(stretch_last(stretch)) || is_shifted_from(root, stretch) ||
            (root && stretch_first(stretch).instant <= stretch_last(root).instant));
}

/* The earlier stretch that the line returns to, or nullptr. */
static stretch_t *find_return(const counter_t *counter, count_t count)
{
    const stretch_t *newest = newest_of(counter);
    stretch_t *best = nullptr;
    for (size_t i = counter->path.n - MIN(counter->path.n, PATH_TRIED);
         !best && i < counter->path.n; i++)
        if (counter->path.at[i] != newest && returns_to(counter, counter->path.at[i], count))
            best = counter->path.at[i];
    bool goes_on = !best && goes_on_from(counter, newest, count);
    for (size_t back = 2; back <= MIN(counter->stretches.n, STRETCHES_TRIED); back++) {
        stretch_t *other = counter->stretches.at[counter->stretches.n - back];
        if (!other->believed && !is_spent(other) &&
            (!best || lines_up_to(other) > lines_up_to(best)) &&
            (!goes_on || is_better(counter, other, count)) && returns_to(counter, other, count))
            best = other;
    }
    return best;
}

static size_t position_of(const counter_t *counter, const stretch_t *stretch)
{
    size_t position = counter->stretches.n - 1;
    while (counter->stretches.at[position] != stretch)
        position--;
    return position;
}

/* The last believed lines may have been wrong by too little to be noticed. If the line contradicts
 * them, splits them off and returns the stretch before them. */
static stretch_t *split_head(counter_t *counter, count_t count)
{
    stretch_t *head = head_of(counter);
    if (!head)
        return nullptr;
    size_t kept = vec_lower_bound(&head->counts, instant, count.instant);
    if (!counter->rules.may_fall)
        kept = MIN(kept, vec_lower_bound(&head->counts, value, nextafter(count.value, INFINITY)));
    if (kept == 0 || kept == head->counts.n)
        return nullptr;
    count_t before = head->counts.at[kept - 1];
    if (!count_follows(&counter->rules, before, count, stretch_top_pace(head)) ||
        !stretch_is_astray(&counter->rules, head, kept, before, count, stretch_top_pace(head)))
        return nullptr;

    stretch_t *front = stretch_split(head, kept);
    set_parent(head, front, true);
    head->anew = false;
    vec_insert(&counter->stretches, position_of(counter, head), front);
    *vec_last(&counter->path) = front;
    vec_push(&counter->path, head);
    return front;
}

/* Whether it came after the path's end, and has waited since. */
static bool is_waiting(const stretch_t *stretch)
{
    return !stretch->believed && !stretch->told;
}

/* Lines that wait stay one stretch, whatever comes between them. */
static void make_newest(counter_t *counter, stretch_t *stretch)
{
    vec_remove(&counter->stretches, position_of(counter, stretch), 1);
    vec_push(&counter->stretches, stretch);
}

/* Whether the counter falls when it did on an earlier day, to the minute but for summer time. */
static bool falls_daily(const counter_t *counter, count_t count)
{
    const stretch_t *head = head_of(counter);
    if (!head || counter->rules.may_fall || count.value >= stretch_last(head).value)
        return false;
    size_t tried = 0;
    for (const stretch_t *earlier = head; earlier->parent && tried++ < PATH_TRIED;
         earlier = earlier->parent) {
        int64_t since = count.instant - stretch_first(earlier).instant + HOUR + MINUTE;
        if (earlier->anew && stretch_first(earlier).value < stretch_last(earlier->parent).value)
            return since >= DAY && since % DAY <= 2 * (HOUR + MINUTE) && since % HOUR <= 2 * MINUTE;
    }
    return false;
}

static void begin_stretch(counter_t *counter, stretch_t *earlier, count_t count)
{
    stretch_t *newest = newest_of(counter);
    stretch_t *stretch = stretch_new(count);
    stretch->leapt = !earlier && newest;
    stretch->daily = !earlier && falls_daily(counter, count);
    bool leaps_on = newest && is_waiting(newest) && !newest->linked &&
                    count.instant > stretch_last(newest).instant &&
                    (counter->rules.may_fall || count.value > stretch_last(newest).value);
    set_parent(stretch,
               earlier    ? earlier
               : leaps_on ? newest
                          : head_of(counter),
               earlier != nullptr);
    vec_push(&counter->stretches, stretch);
    judge(counter);
    if (!stretch->believed && newest && !stretch->daily)
        note(counter, COUNTER_WAITS, stretch);
}

/* Most lines are a small step from a believed one, and cannot be a return from a fault. */
static bool is_ordinary(const counter_t *counter, const stretch_t *newest, count_t count)
{
    return newest->believed &&
           fabs(count.value - stretch_last(newest).value) <= stretch_counted(newest) &&
           !is_after_gap(newest, count) && goes_on_from(counter, newest, count);
}

/* A line for a time that has passed may be one that came late, or twice. */
static bool take_late(counter_t *counter, count_t count)
{
    stretch_t *stretch = counter->path.n ? nullptr : newest_of(counter);
    for (size_t i = counter->path.n; i > 0; i--) {
        stretch = counter->path.at[i - 1];
        if (stretch_first(stretch).instant <= count.instant)
            break;
    }
    return stretch && stretch_insert(stretch, &counter->rules, count, &counter->changed);
}

void counter_add(counter_t *counter, count_t count)
{
    stretch_t *newest = newest_of(counter);
    if (newest && take_late(counter, count)) {
        judge(counter);
        return;
    }
    stretch_t *earlier =
        newest && !is_ordinary(counter, newest, count) ? find_return(counter, count) : nullptr;
    if (earlier && is_waiting(earlier)) {
        make_newest(counter, earlier);
        newest = earlier;
    } else if (earlier || !newest || !goes_on_from(counter, newest, count)) {
        bool is_sure = earlier && lines_up_to(earlier) >= lines_up_to(head_of(counter));
        stretch_t *front =
            is_sure || (earlier && earlier->believed) ? nullptr : split_head(counter, count);
        begin_stretch(counter, front ? front : earlier, count);
        return;
    }
    if (newest->believed)
        touch(counter, stretch_last(newest));
    stretch_append(newest, &counter->rules, count);
    judge(counter);
}

bool counter_has_counted(const counter_t *counter)
{
    const stretch_t *newest = newest_of(counter);
    return newest && newest->believed && newest->counts.n > 1 &&
           newest->changed_at == stretch_last(newest).instant;
}

void counter_vouch(counter_t *counter)
{
    stretch_t *newest = newest_of(counter);
    if (!newest || newest->believed)
        return;
    newest->vouched = true;
    judge(counter);
}

bool counter_doubts(const counter_t *counter, uint32_t number)
{
    for (size_t i = counter->stretches.n; i > 0; i--) {
        const stretch_t *stretch = counter->stretches.at[i - 1];
        if (!stretch->believed && stretch_first(stretch).number <= number &&
            number <= stretch_last(stretch).number)
            return true;
    }
    return false;
}

/* Frees the stretches that have no lines. Those that came after them begin by themselves. */
static void free_emptied(counter_t *counter)
{
    vec_each (stretch, &counter->stretches) {
        if ((*stretch)->parent && (*stretch)->parent->lines == 0) {
            (*stretch)->parent = nullptr;
            (*stretch)->linked = false;
        }
    }
    size_t kept = 0;
    vec_each (stretch, &counter->stretches) {
        if ((*stretch)->lines)
            counter->stretches.at[kept++] = *stretch;
        else
            stretch_free(*stretch);
    }
    counter->stretches.n = kept;
}

void counter_forget(counter_t *counter, int64_t instant)
{
    if (!counter->path.n || stretch_first(counter->path.at[0]).instant > instant)
        return;
    size_t old = 0;
    while (old + 1 < counter->path.n && stretch_first(counter->path.at[old + 1]).instant <= instant)
        counter->path.at[old++]->lines = 0;
    stretch_t *first = counter->path.at[old];
    size_t passed = vec_lower_bound(&first->counts, instant, instant);
    passed = MIN(passed, first->counts.n) - (passed > 0);
    vec_remove(&first->counts, 0, passed);
    vec_remove(&counter->path, 0, old);

    for (stretch_t **earlier = counter->stretches.at; *earlier != first; earlier++)
        if (!(*earlier)->believed)
            (*earlier)->lines = 0;
    free_emptied(counter);
}

void counter_tell(const counter_note_t *note, const char *path, const char *name, err_t *err)
{
    static const char anew[] = "begins anew, after a reset, a new meter or a gap of over a month; "
                               "nothing is counted since the line before";
    static const char *const verdicts[] = {
        [COUNTER_WAITS] = "does not fit the line before, so it waits for the next ones",
        [COUNTER_LEFT_OUT] = "is left out, as the lines around it contradict it",
        [COUNTER_RESTORED] = "counts after all",
        [COUNTER_ANEW] = anew,
    };
    char more[48] = "";
    if (note->last.line != note->first.line && note->verdict != COUNTER_ANEW)
        snprintf(more, sizeof more, " (and so up to line %d)", note->last.line);
    err_note(err, (place_t){path, note->first.line}, "%s at %.12g kWh %s%s", name,
             note->first.value / KWH, verdicts[note->verdict], more);
}
