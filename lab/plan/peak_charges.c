#include "lab/plan/peak_charges.h"

#include "common/base/json.h"

/* In a day's value: for each participant, a number for each case. */
#define NOTES "peak_charges"

/* The meter does not tell what comes from peers from what comes from the grid. */
static double peak_kw(const day_t *day, const step_t *steps)
{
    double most = 0;
    for (size_t t = 0; t < day->slots; t++)
        most = MAX(most, steps[t].import + steps[t].received);
    return most / units_in(day->scenario->time.slot_ms / 1000, HOUR);
}

void peak_charges_note(json_t *value, const day_t *day, const day_outcome_t outcomes[CASE_COUNT])
{
    bool any = false;
    for (uint32_t i = 0; i < day->count; i++)
        any |= day->participants[i].per_peak_kw > 0;
    if (!any)
        return;
    json_t *notes = mem_check(json_array());
    for (uint32_t i = 0; i < day->count; i++)
        for (case_t which = 0; which < CASE_COUNT; which++)
            json_push(notes, outcome_number(day->participants[i].per_peak_kw / 100 *
                                            peak_kw(day, &outcomes[which].steps[i * day->slots])));
    json_put(value, NOTES, notes);
}

static void add_to(json_t *object, const char *key, double amount)
{
    json_put(object, key, outcome_number(json_number_at(object, key) + amount));
}

/* `charged` has the month's charges so far, in the order of the notes. */
static void charge_day(json_t *day, double *charged)
{
    const json_t *notes = json_object_get(day, NOTES);
    for (size_t i = 0; i < json_array_size(notes); i++) {
        const char *name = case_names[i % CASE_COUNT];
        double rise = MAX(0, json_number_value(json_array_get(notes, i)) - charged[i]);
        charged[i] += rise;
        add_to(json_array_get(json_object_get(day, "bills"), i / CASE_COUNT), name, rise);
        add_to(json_object_get(day, name), "cost", rise);
        add_to(json_object_get(day, name), "peak_charge", rise);
    }
    json_object_del(day, NOTES);
    outcome_add_shares(day);
}

void peak_charges_add(json_t *days)
{
    size_t count = json_array_size(json_object_get(json_array_get(days, 0), NOTES));
    double *charged = mem_new(double, count);
    const char *before = "";
    for (size_t i = 0; count && i < json_array_size(days); i++) {
        json_t *day = json_array_get(days, i);
        const char *date = json_text_at(day, "date");
        if (strncmp(date, before, strlen("2024-06")) != 0)
            memset(charged, 0, count * sizeof *charged);
        before = date;
        charge_day(day, charged);
    }
    free(charged);
}
