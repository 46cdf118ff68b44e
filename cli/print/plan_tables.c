#include "cli/print/plan_tables.h"

#include "common/base/json.h"
#include "common/base/tabular.h"
#include "common/base/text.h"
#include "lab/plan/outcome.h"
#include "lab/plan/plan.h"

static void print_text(const json_t *text)
{
    char *safe = mem_text(json_string_value(text));
    text_disarm(safe);
    fputs(safe, stdout);
    free(safe);
}

static void print_row(const json_t *figures, const plan_figure_t *figure)
{
    const json_t *values[CASE_COUNT];
    bool given = false;
    bool any = false;
    for (int i = 0; i < CASE_COUNT; i++) {
        values[i] = json_object_get(json_object_get(figures, case_names[i]), figure->key);
        given |= values[i] != nullptr;
        any |= json_number_value(values[i]) != 0;
    }
    if (!given || (figure->only_if_any && !any))
        return;
    printf("  %-38s", figure->label);
    double alone = json_number_value(values[CASE_ALONE]);
    for (int i = 0; i < CASE_COUNT; i++) {
        double value = json_number_value(values[i]);
        printf(" %10.2f", figure->kind == FIGURE_SHARE ? 100 * value : value);
        bool has_share = !text_equal(figure->key, "cost") ||
                         json_object_get(json_object_get(figures, case_names[i]), "savings_share");
        if (i != CASE_ALONE && figure->compared && alone != 0 && has_share)
            printf(" %+7.1f%%", 100 * (value - alone) / MAX(alone, -alone));
        else if (i == CASE_POOL)
            printf("%9s", "");
    }
    putchar('\n');
}

static void print_figures(const char *title, const json_t *figures)
{
    printf("\n%-40s %10s %10s%9s %10s\n", title, "alone", "pool", "", "clusters");
    for (const plan_figure_t *figure = plan_figures; figure->key; figure++)
        print_row(figures, figure);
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
    {},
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
