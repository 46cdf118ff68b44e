#include "lab/optimum/optimum.h"

#include "common/base/json.h"
#include "common/base/log.h"
#include "common/base/text.h"
#include "lab/optimum/window.h"

/* The solver's time grows faster than the program, so a run with more slots times devices is cut
 * into windows. Those are smaller still, since there are many of them. */
enum { MOST_IN_ONE = 100000, MOST_IN_WINDOW = 8000 };

/* A window has at least so many days, and the last of them is solved again by the next. */
enum { LEAST_DAYS = 3, MOST_DAYS = 30 };

/* Less than a cent is no saving of which a share could be told. */
#define LEAST_SAVING 0.01

static int64_t count_devices(const scenario_t *scenario)
{
    int64_t count = 0;
    vec_each (spec, &scenario->participants) {
        int most = 0;
        participant_each_row (row, spec) {
            int own = 0;
            for (size_t kind = 0; row->devices && kind < DEVICE_KINDS; kind++)
                own += row->devices[kind] != nullptr;
            most = MAX(most, own);
        }
        count += most;
    }
    return count;
}

bool optimum_find(const scenario_t *scenario, optimum_t *optimum, err_t *err)
{
    const timing_t *time = &scenario->time;
    int64_t size = MAX(1, count_devices(scenario)); /* of a slot */
    int32_t day = timing_slots_in(time, 1);
    int days = (int)CLAMP(MOST_IN_WINDOW / (size * day), LEAST_DAYS, MOST_DAYS);
    bool is_whole = size * time->slots <= MOST_IN_ONE || days * day >= time->slots;
    *optimum = (optimum_t){.window_days = is_whole ? 0 : days};

    carried_t *carried = mem_new(carried_t, scenario->participants.n);
    bool ok = true;
    for (window_t window = {}; ok && window.first < time->slots; window.first = window.kept) {
        window.end = is_whole ? time->slots : MIN(time->slots, window.first + days * day);
        window.kept = window.end == time->slots ? window.end : window.end - day;
        log_progress("finding the optimum", window.first, time->slots);
        ok = window_solve(scenario, window, carried, &optimum->cost, err);
    }
    log_progress("finding the optimum", 1, 1);
    free(carried);
    return ok || err_add(err, "the optimum of %s was not found", scenario->path);
}

void optimum_put(json_t *indicators, const optimum_t *optimum)
{
    double baseline = json_number_at(indicators, "baseline_cost");
    json_put(indicators, "optimal_cost",
             json_amount(portable_round(optimum->cost * CURRENCY_UNIT), CURRENCY_UNIT));
    if (baseline - optimum->cost >= LEAST_SAVING)
        json_put_ratio(indicators, "efficiency", json_number_at(indicators, "saving"),
                       baseline - optimum->cost);
    if (optimum->window_days)
        json_put(indicators, "optimum_window_days", json_integer(optimum->window_days));
}

bool optimum_has_key(const char *key)
{
    static const char *const keys[] = {"optimal_cost", "efficiency", "optimum_window_days",
                                       nullptr};
    return text_find(key, keys) >= 0;
}
