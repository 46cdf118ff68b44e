/* The days of a plan, added up and printed. */

#include "common/base/json.h"
#include "common/base/tabular.h"
#include "common/base/text.h"
#include "lab/plan/outcome.h"
#include "lab/plan/plan.h"

/* The paper's Tables 2 and 3. Shares are worked out anew for a total; the rest adds up. */
typedef enum { ROW_SUM, ROW_PEAK, ROW_MEAN_PEAK, ROW_SHARE } row_kind_t;

static const struct {
    const char *key, *label;
    row_kind_t kind;
    bool compared, only_if_any;
} rows[] = {
    {"cost", "cost", ROW_SUM, .compared = true},
    {"demand_kwh", "demand, kWh", ROW_SUM},
    {"generation_kwh", "generation, kWh", ROW_SUM},
    {"grid_import_kwh", "from the grid, kWh", ROW_SUM, .compared = true},
    {"grid_export_kwh", "to the grid, kWh", ROW_SUM, .compared = true, .only_if_any = true},
    {"curtailed_kwh", "curtailed, kWh", ROW_SUM, .compared = true},
    {"unused_share", "curtailed or exported, % of generation", ROW_SHARE},
    {"peer_kwh", "from peers, kWh", ROW_SUM},
    {"peer_share", "from peers, % of demand", ROW_SHARE},
    {"lost_kwh", "lost between peers, kWh", ROW_SUM, .only_if_any = true},
    {"mean_peak_kw", "mean daily peak, kW", ROW_MEAN_PEAK, .compared = true},
    {"peak_kw", "highest peak, kW", ROW_PEAK, .compared = true},
    {"ev_grid_import_kwh", "EVs from the grid, kWh", ROW_SUM, true, .only_if_any = true},
    {"ev_peer_import_kwh", "EVs from peers, kWh", ROW_SUM, .only_if_any = true},
    {"ev_peer_export_kwh", "EVs to peers, kWh", ROW_SUM, .only_if_any = true},
};

static json_t *total_of(const json_t *days, const char *name)
{
    json_t *total = mem_check(json_object());
    size_t count = json_array_size(days);
    for (size_t row = 0; row < COUNT(rows); row++) {
        row_kind_t kind = rows[row].kind;
        if (kind == ROW_SHARE)
            continue;
        double all = 0;
        for (size_t i = 0; i < count; i++) {
            double value = json_number_at(json_object_get(json_array_get(days, i), name),
                                          kind == ROW_SUM ? rows[row].key : "peak_kw");
            all = kind == ROW_PEAK ? MAX(all, value) : all + value;
        }
        json_put(total, rows[row].key,
                 outcome_number(kind == ROW_MEAN_PEAK ? all / (double)count : all));
    }
    return total;
}

static json_t *total_bills(const scenario_t *scenario, const json_t *days)
{
    json_t *bills = mem_check(json_array());
    for (size_t participant = 0; participant < scenario->participants.n; participant++) {
        json_t *bill = mem_check(json_object());
        json_put(bill, "participant", json_text(scenario->participants.at[participant].name));
        for (int i = 0; i < CASE_COUNT; i++) {
            double cost = 0;
            for (size_t day = 0; day < json_array_size(days); day++)
                cost += json_number_at(
                    json_array_get(json_object_get(json_array_get(days, day), "bills"),
                                   participant),
                    case_names[i]);
            json_put(bill, case_names[i], outcome_number(cost));
        }
        json_put(bill, "saving",
                 outcome_number(json_number_at(bill, "alone") - json_number_at(bill, "clusters")));
        json_push(bills, bill);
    }
    return bills;
}

json_t *plan_result(const scenario_t *scenario, const json_t *days)
{
    ASSERT(json_array_size(days) > 0);
    json_t *total = mem_check(json_object());
    for (int i = 0; i < CASE_COUNT; i++)
        json_put(total, case_names[i], total_of(days, case_names[i]));
    outcome_add_shares(total);
    json_put(total, "bills", total_bills(scenario, days));

    json_t *brief_days = mem_check(json_array());
    for (size_t i = 0; i < json_array_size(days); i++) {
        json_t *day = mem_check(json_copy(json_array_get(days, i)));
        json_object_del(day, "schedule");
        json_push(brief_days, day);
    }
    json_t *result = mem_check(json_object());
    json_put(result, "name", json_text(scenario->name));
    json_put(result, "currency", json_text(scenario->currency));
    json_put(result, "participant_count", json_integer((json_int_t)scenario->participants.n));
    json_put(result, "total", total);
    json_put(result, "days", brief_days);
    return result;
}

static void print_text(const json_t *text)
{
    char *safe = mem_text(json_string_value(text));
    text_disarm(safe);
    fputs(safe, stdout);
    free(safe);
}

static void print_row(const json_t *figures, size_t row)
{
    const json_t *values[CASE_COUNT];
    bool given = false;
    bool any = false;
    for (int i = 0; i < CASE_COUNT; i++) {
        values[i] = json_object_get(json_object_get(figures, case_names[i]), rows[row].key);
        given |= values[i] != NULL;
        any |= json_number_value(values[i]) != 0;
    }
    if (!given || (rows[row].only_if_any && !any))
        return;
    printf("  %-38s", rows[row].label);
    double alone = json_number_value(values[CASE_ALONE]);
    for (int i = 0; i < CASE_COUNT; i++) {
        double value = json_number_value(values[i]);
        printf(" %10.2f", rows[row].kind == ROW_SHARE ? 100 * value : value);
        if (i != CASE_ALONE && rows[row].compared && alone != 0)
            printf(" %+7.1f%%", 100 * (value - alone) / MAX(alone, -alone));
        else if (i == CASE_POOL)
            printf("%9s", "");
    }
    putchar('\n');
}

static void print_figures(const char *title, const json_t *figures)
{
    printf("\n%-40s %10s %10s%9s %10s\n", title, "alone", "pool", "", "clusters");
    for (size_t row = 0; row < COUNT(rows); row++)
        print_row(figures, row);
    const json_t *kept = json_object_get(figures, "kept_share");
    if (kept)
        printf("  The clusters keep %.1f%% of the pool's saving.\n", 100 * json_number_value(kept));
    else
        puts("  The pool saves nothing.");
}

static void print_members(const json_t *clusters)
{
    enum { WIDTH = 90, INDENT = 14 };
    for (size_t i = 0; i < json_array_size(clusters); i++) {
        const json_t *names = json_array_get(clusters, i);
        size_t column = (size_t)printf("  Cluster-%-4zu", i + 1);
        for (size_t j = 0; j < json_array_size(names); j++) {
            const json_t *name = json_array_get(names, j);
            if (j && column + json_string_length(name) + 2 > WIDTH) {
                printf(",\n%*s", INDENT, "");
                column = INDENT;
            } else if (j) {
                fputs(", ", stdout);
            }
            print_text(name);
            column += json_string_length(name) + 2;
        }
        putchar('\n');
    }
}

static const column_t bill_columns[] = {
    {"participant", "participant", 0, false},
    {"alone", "alone", 2, false},
    {"pool", "pool", 2, false},
    {"clusters", "clusters", 2, false},
    {"saving", "saved in clusters", 2, false},
    {0},
};

void plan_print(const json_t *result)
{
    const json_t *days = json_object_get(result, "days");
    const json_t *total = json_object_get(result, "total");
    print_text(json_object_get(result, "name"));
    printf(": %.0f participants; costs in ", json_number_at(result, "participant_count"));
    print_text(json_object_get(result, "currency"));
    puts(", changes against alone");
    for (size_t i = 0; i < json_array_size(days); i++) {
        const json_t *day = json_array_get(days, i);
        print_figures(json_string_value(json_object_get(day, "date")), day);
        print_members(json_object_get(json_object_get(day, "clusters"), "members"));
    }
    puts("\nBills at the peer price; a negative one is earned");
    tabular_print(bill_columns, json_object_get(total, "bills"));
    if (json_array_size(days) > 1) {
        char *title = text_format("All %zu days", json_array_size(days));
        print_figures(title, total);
        free(title);
    }
}
