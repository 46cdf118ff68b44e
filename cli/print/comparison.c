#include "cli/print/comparison.h"

#include "common/base/json.h"
#include "common/base/tabular.h"
#include "common/base/text.h"
#include "lab/study/results.h"

/* Adds a column for people, unless no row has a value for it. */
static void add_column(column_t *columns, size_t *count, const json_t *rows, column_t column)
{
    if (results_have(rows, column.key))
        columns[(*count)++] = column;
}

void comparison_print(const json_t *table)
{
    const json_t *keys = json_object_get(table, "keys");
    const json_t *metrics = json_object_get(table, "metrics");
    json_t *rows = mem_check(json_deep_copy(json_object_get(table, "rows")));
    arena_t arena = {};
    column_t *columns =
        arena_new(&arena, column_t, json_array_size(keys) + 2 * json_array_size(metrics) + 1);
    size_t count = 0;
    for (size_t i = 0; i < json_array_size(keys); i++) {
        const char *key = json_string_value(json_array_get(keys, i));
        const char *cell = arena_adopt(&arena, text_format("variant %s", key));
        for (size_t row = 0; row < json_array_size(rows); row++)
            json_put(json_array_get(rows, row), cell,
                     json_incref(json_object_get(
                         json_object_get(json_array_get(rows, row), "variant"), key)));
        add_column(columns, &count, rows, (column_t){cell, key, 0, false});
    }
    for (size_t i = 0; i < json_array_size(metrics); i++) {
        const char *key = json_text_at(json_array_get(metrics, i), "key");
        bool percent = text_equal(json_text_at(json_array_get(metrics, i), "unit"), "%");
        int decimals = strstr(key, "closeness") || strstr(key, "qoe") ? 3
                       : strstr(key, "count")                         ? 0
                                                                      : 2;
        add_column(columns, &count, rows,
                   (column_t){key, percent ? arena_adopt(&arena, text_format("%s %%", key)) : key,
                              decimals, percent});
        add_column(columns, &count, rows,
                   (column_t){arena_adopt(&arena, text_format("%s" RESULTS_INTERVAL_SUFFIX, key)),
                              "+/-", decimals, percent});
    }
    if (count)
        tabular_print(columns, rows);
    json_decref(rows);
    arena_free(&arena);
}
