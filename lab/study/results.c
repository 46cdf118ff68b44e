#include "lab/study/results.h"

#include <math.h>

#include "common/base/files.h"
#include "common/base/json.h"
#include "common/base/log.h"
#include "common/base/tabular.h"
#include "common/base/text.h"

static const char *const usual_metrics[][10] = {
    [STUDY_REPLAY] = {"local_kwh", "grid_import_kwh", "cost", "savings_share", "self_sufficiency",
                      "self_consumption", "closeness", "optimal_cost", "efficiency"},
    [STUDY_PLAN] = {"alone.cost", "pool.cost", "clusters.cost", "kept_share"},
};

/* A metric's unit follows from a word in its name; the first that fits counts. */
static const struct {
    const char *word, *unit;
} units[] = {
    {"_kwh", "kWh"}, {"_kw", "kW"},  {"_price", "ct/kWh"}, {"_ct", "ct"},
    {"_share", "%"}, {"self_", "%"}, {"efficiency", "%"},
};

/* Student's t for a two-sided 95% interval. */
static double t_value(size_t degrees)
{
    static const double first[] = {12.7062, 4.3027, 3.1824, 2.7764, 2.5706,
                                   2.4469,  2.3646, 2.3060, 2.2622, 2.2281};
    if (degrees <= COUNT(first))
        return first[degrees - 1];
    double v = (double)degrees; /* Fisher's expansion: good to 1e-4 from here on */
    return 1.959964 + (2.372272 + (2.822499 + 2.555850 / v) / v) / v;
}

/* Over those of the runs that have the number. */
static void put_statistics(json_t *row, const char *key, const json_t *runs, size_t first,
                           size_t count)
{
    double mean = 0;
    double scatter = 0;
    size_t n = 0;
    for (size_t i = first; i < first + count; i++) {
        const json_t *value = json_object_get(json_array_get(runs, i), key);
        if (!value)
            continue;
        double step = json_number_value(value) - mean;
        mean += step / (double)++n;
        scatter += step * (json_number_value(value) - mean);
    }
    json_put(row, key, json_real(mean));
    if (n < 2)
        return;
    char *name = text_format("%s" RESULTS_INTERVAL_SUFFIX, key);
    json_put(row, name, json_real(t_value(n - 1) * sqrt(scatter / (double)(n - 1) / (double)n)));
    free(name);
}

static json_t *name_variant(const study_t *study, size_t variant)
{
    json_t *choices = mem_check(json_object());
    char *label = mem_text(study->axes.n ? "" : "as given");
    for (size_t axis = 0; axis < study->axes.n; axis++) {
        const char *choice = study_choice(study, variant, axis)->label;
        json_put(choices, study->axes.at[axis].name, json_text(choice));
        char *longer = text_format("%s%s%s", label, axis ? ", " : "", choice);
        free(label);
        label = longer;
    }
    json_t *row = mem_check(json_pack("{s:o, s:o}", "label", json_text(label), "variant", choices));
    free(label);
    return row;
}

static json_t *make_row(const study_t *study, size_t variant, const json_t *runs)
{
    json_t *row = name_variant(study, variant);
    size_t count = study_repeats(study);
    size_t first = variant * count;
    json_int_t succeeded = 0;
    for (size_t i = first; i < first + count; i++) {
        const char *key;
        json_t *value;
        json_object_foreach (json_array_get(runs, i), key, value) {
            if (json_is_string(value))
                json_put(row, "error", json_incref(value));
            else if (!json_object_get(row, key))
                put_statistics(row, key, runs, first, count);
        }
        succeeded += !json_object_get(json_array_get(runs, i), "error");
    }
    json_put(row, "runs", json_integer(succeeded));
    return row;
}

bool results_have(const json_t *rows, const char *key)
{
    for (size_t i = 0; i < json_array_size(rows); i++)
        if (json_object_get(json_array_get(rows, i), key))
            return true;
    return false;
}

static json_t *describe_metric(const char *key)
{
    const char *unit = "";
    for (size_t i = 0; i < COUNT(units) && !*unit; i++)
        if (strstr(key, units[i].word))
            unit = units[i].unit;
    return mem_check(
        json_pack("{s:o, s:o, s:s}", "key", json_text(key), "label", json_text(key), "unit", unit));
}

json_t *results_table(const study_t *study, const json_t *runs)
{
    json_t *keys = mem_check(json_array());
    json_t *metrics = mem_check(json_array());
    json_t *rows = mem_check(json_array());
    vec_each (axis, &study->axes)
        json_push(keys, json_text(axis->name));
    for (size_t variant = 0; variant < study_variants(study); variant++)
        json_push(rows, make_row(study, variant, runs));
    for (size_t i = 0;
         study->metrics.n ? i < study->metrics.n : usual_metrics[study->kind][i] != nullptr; i++) {
        const char *key = study->metrics.n ? study->metrics.at[i] : usual_metrics[study->kind][i];
        if (results_have(rows, key))
            json_push(metrics, describe_metric(key));
        else if (study->metrics.n)
            log_warning("no run has a number named '%s'", key);
    }
    return mem_check(json_pack("{s:o, s:o, s:o, s:o}", "title", json_text(study->name), "keys",
                               keys, "metrics", metrics, "rows", rows));
}

/* The names of all numbers in the rows, as an object's keys, `runs` first. */
static json_t *list_numbers(const json_t *rows)
{
    json_t *names = mem_check(json_pack("{s:n}", "runs"));
    for (size_t i = 0; i < json_array_size(rows); i++) {
        const char *key;
        json_t *value;
        json_object_foreach (json_array_get(rows, i), key, value)
            if (json_is_number(value))
                json_put(names, key, json_null());
    }
    return names;
}

/* A label that is a number is written as one, though it may begin with a minus. */
static void write_cell(FILE *to, const char *text)
{
    if (text_to_number(text, &(double){}))
        fputs(text, to);
    else
        tabular_csv_text(to, text);
    fputc(',', to);
}

/* A null row is the header. */
static void write_row(FILE *to, const json_t *keys, json_t *names, const json_t *row)
{
    for (size_t i = 0; i < json_array_size(keys); i++) {
        const char *key = json_string_value(json_array_get(keys, i));
        write_cell(to, row ? json_text_at(json_object_get(row, "variant"), key) : key);
    }
    for (void *name = json_object_iter(names); name; name = json_object_iter_next(names, name)) {
        const json_t *value = json_object_get(row, json_object_iter_key(name));
        if (value)
            fprintf(to, "%.12g,", json_number_value(value));
        else
            write_cell(to, row ? "" : json_object_iter_key(name));
    }
    tabular_csv_text(to, !row                         ? "error"
                         : json_text_at(row, "error") ? json_text_at(row, "error")
                                                      : "");
    fputc('\n', to);
}

void results_write_csv(FILE *to, const json_t *table)
{
    const json_t *rows = json_object_get(table, "rows");
    json_t *names = list_numbers(rows);
    write_row(to, json_object_get(table, "keys"), names, nullptr);
    for (size_t i = 0; i < json_array_size(rows); i++)
        write_row(to, json_object_get(table, "keys"), names, json_array_get(rows, i));
    json_decref(names);
}

bool results_complete(const json_t *table, err_t *err)
{
    const json_t *rows = json_object_get(table, "rows");
    bool ok = true;
    for (size_t i = 0; i < json_array_size(rows); i++) {
        const json_t *row = json_array_get(rows, i);
        if (json_text_at(row, "error"))
            ok = err_add(err, "the variant '%s' failed: %s", json_text_at(row, "label"),
                         json_text_at(row, "error"));
    }
    return ok;
}

bool results_save_csv(const char *path, const json_t *table, err_t *err)
{
    output_t output;
    if (!output_open(&output, path, 0666, err))
        return false;
    results_write_csv(output.stream, table);
    return output_commit(&output, err);
}
