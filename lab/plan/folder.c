/* What `lem plan -o DIR` writes. */

#include <errno.h>
#include <unistd.h>

#include "common/base/files.h"
#include "common/base/json.h"
#include "common/base/log.h"
#include "common/base/tabular.h"
#include "common/base/text.h"
#include "common/input/document/document.h"
#include "lab/plan/outcome.h"
#include "lab/plan/plan.h"

/* `value` is a day for a day's file, else the result. A failed write stays on the stream. */
typedef void write_fn(FILE *to, const scenario_t *scenario, json_t *value);

/* `name`, which is relative to the scenario, as seen from anywhere. The caller frees it. */
static char *absolute_path(const scenario_t *scenario, const char *name)
{
    char *path = files_beside(scenario->path, name);
    char *absolute = realpath(path, nullptr);
    if (!absolute)
        return path;
    free(path);
    return absolute;
}

static void anchor_series(const scenario_t *scenario, json_t *all)
{
    for (void *at = json_object_iter(all); at; at = json_object_iter_next(all, at)) {
        json_t *series = json_object_iter_value(at);
        char *path = absolute_path(scenario, json_text_at(series, "file"));
        json_put(series, "file", json_text(path));
        free(path);
    }
}

/* The clusters get the rules of the innermost level, and hang directly on the root. */
static json_t *two_levels(const json_t *levels)
{
    json_t *root = json_array_size(levels)
                       ? json_deep_copy(json_array_get(levels, json_array_size(levels) - 1))
                       : json_pack("{ss}", "name", "community");
    json_t *inner = mem_check(
        json_deep_copy(json_array_size(levels) ? json_array_get(levels, 0) : mem_check(root)));
    if (json_array_size(levels) < 2)
        json_put(
            inner, "name",
            json_text(text_equal(json_text_at(root, "name"), "cluster") ? "block" : "cluster"));
    return mem_check(json_pack("[oo]", inner, root));
}

static void put_formatted(json_t *object, const char *key, char *text)
{
    json_put(object, key, json_text(text));
    free(text);
}

/* production_ratio holds for the whole run; on one day it would scale by another factor. */
static void fix_scales(const scenario_t *scenario, json_t *root)
{
    json_object_del(root, "production_ratio");
    for (size_t i = 0; scenario->production_ratio > 0 && i < scenario->participants.n; i++) {
        json_t *row = json_array_get(json_object_get(root, "participants"), i);
        put_formatted(row, "pv_scale", text_format("%.17g", scenario->participants.at[i].pv.scale));
        put_formatted(row, "wind_scale",
                      text_format("%.17g", scenario->participants.at[i].wind.scale));
    }
}

static json_t *scenario_of(const scenario_t *scenario, const json_t *day)
{
    json_t *root = node_to_json(scenario->document);
    put_formatted(root, "name", text_format("%s %s", scenario->name, json_text_at(day, "date")));
    json_t *time = json_object_get(root, "time");
    json_put(time, "start", json_text(json_text_at(day, "start")));
    int64_t seconds = (int64_t)json_number_at(day, "slot_count") * (scenario->time.slot_ms / 1000);
    put_formatted(time, "duration",
                  seconds % HOUR ? text_format("%llds", (long long)seconds)
                                 : text_format("%lldh", (long long)seconds / HOUR));
    anchor_series(scenario, json_object_get(root, "series"));
    json_put(root, "levels", two_levels(json_object_get(root, "levels")));
    json_object_del(root, "events");
    fix_scales(scenario, root);

    const json_t *bills = json_object_get(day, "bills");
    json_t *participants = json_object_get(root, "participants");
    for (size_t i = 0, bill = 0; i < json_array_size(participants); i++)
        put_formatted(json_array_get(participants, i), "area",
                      scenario->participants.at[i].active
                          ? text_format("Cluster-%.0f",
                                        json_number_at(json_array_get(bills, bill++), "cluster"))
                          : mem_text("/"));
    return root;
}

static void write_line(FILE *to, const char *lead, const json_t *value)
{
    char *json = mem_check(json_dumps(value, JSON_ENCODE_ANY));
    char *yaml = document_escape_json(json);
    fprintf(to, "%s%s\n", lead, yaml);
    free(json);
    free(yaml);
}

/* JSON values are YAML too. A list has a line for each item. */
static void write_scenario(FILE *to, const scenario_t *scenario, json_t *day)
{
    json_t *root = scenario_of(scenario, day);
    fputs("# Written by lem plan: one day, with its clusters as the innermost areas.\n", to);
    for (void *at = json_object_iter(root); at; at = json_object_iter_next(root, at)) {
        const json_t *value = json_object_iter_value(at);
        fprintf(to, "%s:", json_object_iter_key(at));
        if (json_array_size(value))
            fputc('\n', to);
        else
            write_line(to, " ", value);
        for (size_t i = 0; i < json_array_size(value); i++)
            write_line(to, "  - ", json_array_get(value, i));
    }
    json_decref(root);
}

static void write_schedule(FILE *to, const scenario_t *, json_t *day)
{
    ASSERT(json_text_at(day, "schedule"));
    fputs(json_text_at(day, "schedule"), to);
}

static void write_bills(FILE *to, const scenario_t *, json_t *result)
{
    const json_t *days = json_object_get(result, "days");
    fputs("date,participant,cluster,alone,pool,clusters\n", to);
    for (size_t i = 0; i < json_array_size(days); i++) {
        const json_t *day = json_array_get(days, i);
        const json_t *bills = json_object_get(day, "bills");
        for (size_t participant = 0; participant < json_array_size(bills); participant++) {
            const json_t *bill = json_array_get(bills, participant);
            fprintf(to, "%s,", json_text_at(day, "date"));
            tabular_csv_text(to, json_text_at(bill, "participant"));
            fprintf(to, ",%.0f", json_number_at(bill, "cluster"));
            for (int kind = 0; kind < CASE_COUNT; kind++)
                fprintf(to, ",%.6f", json_number_at(bill, case_names[kind]));
            fputc('\n', to);
        }
    }
}

static void write_result(FILE *to, const scenario_t *, json_t *result)
{
    char *text = json_finish(json_incref(result));
    fprintf(to, "%s\n", text);
    free(text);
}

/* A day's files have its date before their names. The result comes last, so that a folder that has
 * one has the rest. */
static const struct {
    const char *name;
    bool daily;
    write_fn *write;
} files[] = {
    {".yaml", true, write_scenario},
    {"-schedule.csv", true, write_schedule},
    {"bills.csv", false, write_bills},
    {"plan.json", false, write_result},
};

/* `date` is "" for the files of the whole plan. */
static bool may_write_files(const char *folder, const char *date, bool force, err_t *err)
{
    bool ok = true;
    for (size_t i = 0; ok && i < COUNT(files); i++) {
        char *path = text_format("%s/%s%s", folder, date, files[i].name);
        ok = files[i].daily != (*date != '\0') || files_may_write(path, force, err);
        free(path);
    }
    return ok;
}

bool plan_may_write(const scenario_t *scenario, const char *folder, bool force, err_t *err)
{
    bool ok = may_write_files(folder, "", force, err);
    for (span_t span = {}; ok && span.end < scenario->time.slots;) {
        span = day_span(&scenario->time, span.end);
        ok = may_write_files(folder, span.date, force, err);
    }
    return ok && files_make_folder(folder, 0777, err);
}

static bool write_files(const scenario_t *scenario, json_t *value, const char *folder,
                        const char *date, err_t *err)
{
    bool ok = true;
    for (size_t i = 0; ok && i < COUNT(files); i++) {
        if (files[i].daily != (*date != '\0'))
            continue;
        char *path = text_format("%s/%s%s", folder, date, files[i].name);
        output_t output;
        ok = output_open(&output, path, 0666, err);
        if (ok) {
            files[i].write(output.stream, scenario, value);
            ok = output_commit(&output, err);
        }
        free(path);
    }
    return ok;
}

/* So that lemd and the agents find the community's certificates beside the new scenarios too. */
static void link_credentials(const scenario_t *scenario, const char *folder)
{
    char *target = absolute_path(scenario, "credentials");
    char *link = text_format("%s/credentials", folder);
    if (files_exist(target) && symlink(target, link) != 0 && errno != EEXIST)
        log_warning("cannot link %s: %s; name the certificates with --credentials", link,
                    strerror(errno));
    free(target);
    free(link);
}

bool plan_write(const scenario_t *scenario, const json_t *days, const char *folder, err_t *err)
{
    if (!files_make_folder(folder, 0777, err))
        return false;
    if (node_first(node_find(scenario->document, "events")))
        log_warning("the days' scenarios have no events, since their areas are the clusters");
    link_credentials(scenario, folder);
    bool ok = true;
    for (size_t i = 0; ok && i < json_array_size(days); i++) {
        json_t *day = json_array_get(days, i);
        ok = write_files(scenario, day, folder, json_text_at(day, "date"), err);
    }
    json_t *result = plan_result(scenario, days);
    ok = ok && write_files(scenario, result, folder, "", err);
    json_decref(result);
    return ok;
}
