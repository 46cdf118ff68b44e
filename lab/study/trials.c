#include "lab/study/trials.h"

#include <errno.h>
#include <inttypes.h>
#include <unistd.h>

#include "common/base/files.h"
#include "common/base/json.h"
#include "common/base/log.h"
#include "common/base/random.h"
#include "common/base/text.h"
#include "common/input/scenario/scenario_read.h"
#include "common/input/series/series.h"
#include "config.h"
#include "lab/optimum/optimum.h"
#include "lab/plan/plan.h"
#include "lab/replay/simulation.h"
#include "server/mechanism/mechanisms.h"

typedef struct {
    study_t *study;
    const char *log_path;
    FILE *log;
    uint64_t fingerprint; /* of what all runs share */
    json_t *results;
} trials_t;

/* Copies the numbers of `from`; those of an object inside it get its key and a dot
 * before theirs. */
static void flatten(json_t *into, const char *prefix, json_t *from)
{
    const char *key;
    json_t *value;
    json_object_foreach (from, key, value) {
        char *name = text_format("%s%s%s", prefix, *prefix ? "." : "", key);
        if (json_is_number(value))
            json_put(into, name, json_incref(value));
        else if (json_is_object(value))
            flatten(into, name, value);
        free(name);
    }
}

static json_t *costs_by_type(const indicators_t *indicators)
{
    json_t *costs = mem_check(json_object());
    for (size_t i = 0; i < indicators->bills.n; i++) {
        const char *type = indicators_row(indicators, i)->type;
        if (*type && indicators_took_part(indicators, i))
            json_put(costs, type,
                     json_real(json_number_at(costs, type) +
                               (double)indicators->bills.at[i].cost / CURRENCY_UNIT));
    }
    return costs;
}

static bool needs_optimum(const study_t *study)
{
    bool found = study->optimum;
    vec_each (metric, &study->metrics)
        found |= optimum_has_key(*metric);
    return found && study->kind == STUDY_REPLAY;
}

static json_t *replay(const scenario_t *scenario, bool with_optimum, err_t *err)
{
    optimum_t optimum = {};
    indicators_t indicators;
    indicators_init(&indicators, scenario);
    json_t *result = nullptr;
    if (simulation_run(scenario, (simulation_options_t){.indicators = &indicators}, err) &&
        (!with_optimum || optimum_find(scenario, &optimum, err))) {
        result = indicators_json(&indicators);
        json_put(result, "cost_by_type", costs_by_type(&indicators));
        if (with_optimum)
            optimum_put(result, &optimum);
    }
    indicators_free(&indicators);
    return result;
}

static json_t *plan(const scenario_t *scenario, err_t *err)
{
    json_t *days = mem_check(json_array());
    bool ok = plan_check(scenario, err);
    for (int i = 0; ok && i < plan_day_count(scenario); i++) {
        json_t *day = plan_day(scenario, i, (plan_run_t){.threads = 1}, err);
        ok = day != nullptr;
        if (ok)
            json_push(days, day);
    }
    json_t *result = ok ? plan_result(scenario, days) : nullptr;
    json_t *total = json_incref(json_object_get(result, "total"));
    json_decref(result);
    json_decref(days);
    return total;
}

static json_t *work(void *context, uint32_t run, err_t *err)
{
    study_t *study = ((trials_t *)context)->study;
    texts_t sets = study_sets(study, run);
    scenario_t scenario;
    json_t *result = nullptr;
    if (simulation_load(&scenario, study->scenario, &sets, err))
        result = study->kind == STUDY_PLAN ? plan(&scenario, err)
                                           : replay(&scenario, needs_optimum(study), err);
    json_t *numbers = result ? mem_check(json_object()) : nullptr;
    flatten(numbers, "", result);
    json_decref(result);
    scenario_free(&scenario);
    vec_free(&sets);
    return numbers;
}

/* A file that cannot be read adds nothing: the runs that need it will say so. */
static uint64_t hash_file(const char *path, uint64_t hash)
{
    FILE *file = fopen(path, "rbe");
    if (!file)
        return hash;
    while (!feof(file) && !ferror(file)) {
        uint64_t word = 0;
        if (fread(&word, 1, sizeof word, file) > 0)
            hash = hash_pair(hash, word);
    }
    fclose(file);
    return hash;
}

/* Also finds, once, what would be wrong with every run. */
static bool take_fingerprint(trials_t *trials, err_t *err)
{
    scenario_t scenario;
    bool ok = scenario_read(&scenario, trials->study->scenario, &trials->study->sets,
                            mechanism_section, err);
    if (ok && trials->log_path) {
        char *text = json_finish(node_to_json(scenario.document));
        trials->fingerprint = hash_pair(
            hash_pair(hash_text(PACKAGE_VERSION), (uint64_t)trials->study->kind), hash_text(text));
        free(text);
        trials->fingerprint += needs_optimum(trials->study);
        vec_each (spec, &scenario.series) {
            char *path = files_beside(scenario.path, (*spec)->file);
            trials->fingerprint = hash_file(path, trials->fingerprint);
            free(path);
        }
    }
    scenario_free(&scenario);
    return ok;
}

/* A line of the log, without its result. */
static json_t *describe_run(trials_t *trials, uint32_t run)
{
    texts_t sets = study_sets(trials->study, run);
    json_t *list = mem_check(json_array());
    uint64_t hash = trials->fingerprint;
    vec_each (set, &sets) {
        hash = hash_pair(hash, hash_text(*set));
        json_push(list, json_text(*set));
    }
    vec_free(&sets);
    char id[20];
    snprintf(id, sizeof id, "%016" PRIx64, hash);
    return mem_check(json_pack("{s:s, s:o}", "id", id, "set", list));
}

static void set_result(trials_t *trials, uint32_t run, json_t *result)
{
    if (json_array_set_new(trials->results, run, result) != 0)
        mem_exhausted();
}

static bool take(void *context, uint32_t run, json_t *result, err_t *err)
{
    trials_t *trials = context;
    set_result(trials, run, result);
    if (!trials->log || json_object_get(result, "error"))
        return true;
    json_t *line = describe_run(trials, run);
    json_put(line, "result", json_incref(result));
    bool ok = json_dumpf(line, trials->log, JSON_COMPACT) == 0 && fputc('\n', trials->log) != EOF &&
              fflush(trials->log) == 0;
    json_decref(line);
    return ok || err_add(err, "cannot write %s: %s", trials->log_path, strerror(errno));
}

/* Opens the log, and gathers its results by id. A line that an interruption cut short is ended, and
 * is passed over from then on. */
static bool open_log(trials_t *trials, json_t *known, err_t *err)
{
    trials->log = fopen(trials->log_path, "a+e");
    if (!trials->log)
        return err_add(err, "cannot write %s: %s", trials->log_path, strerror(errno));
    /* This kind of lock stays with the process, so no worker that outlives it holds it. */
    if (lockf(fileno(trials->log), F_TLOCK, 0) != 0 && (errno == EACCES || errno == EAGAIN))
        return err_add(err, "another sweep is writing %s", trials->log_path);
    char *text = nullptr;
    size_t capacity = 0;
    bool ended = true;
    for (ssize_t length; (length = getline(&text, &capacity, trials->log)) > 0;) {
        ended = text[length - 1] == '\n';
        json_t *line = json_loads(text, 0, nullptr);
        const char *id = json_string_value(json_object_get(line, "id"));
        if (id && json_is_object(json_object_get(line, "result")))
            json_put(known, id, json_incref(json_object_get(line, "result")));
        json_decref(line);
    }
    free(text);
    return (!ferror(trials->log) &&
            (ended || (fputc('\n', trials->log) != EOF && fflush(trials->log) == 0))) ||
           err_add(err, "cannot use %s: %s", trials->log_path, strerror(errno));
}

static bool list_todo(trials_t *trials, indices_t *todo, err_t *err)
{
    size_t runs = study_variants(trials->study) * study_repeats(trials->study);
    if (runs > LIMIT_STUDY_RUNS)
        return err_add(err, "the study has more than %d runs", LIMIT_STUDY_RUNS);
    json_t *known = mem_check(json_object());
    bool ok = take_fingerprint(trials, err) && (!trials->log_path || open_log(trials, known, err));
    for (uint32_t run = 0; ok && run < runs; run++) {
        json_t *line = describe_run(trials, run);
        json_t *result = json_object_get(known, json_string_value(json_object_get(line, "id")));
        json_push(trials->results, result ? json_incref(result) : json_null());
        if (!result)
            vec_push(todo, run);
        json_decref(line);
    }
    json_decref(known);
    if (ok && todo->n < runs)
        log_info("%zu of %zu runs are in %s already", runs - todo->n, runs, trials->log_path);
    return ok;
}

json_t *trials_run(study_t *study, trials_options_t options, err_t *err)
{
    trials_t trials = {
        .study = study, .log_path = options.log_path, .results = mem_check(json_array())};
    jobs_t jobs = {.work = work,
                   .take = take,
                   .context = &trials,
                   .processes = options.processes,
                   .label = "running"};
    bool ok = (!options.crew->leads || list_todo(&trials, &jobs.todo, err)) &&
              options.crew->run(&jobs, err);
    if (trials.log && fclose(trials.log) != 0)
        ok = err_add(err, "cannot write %s: %s", trials.log_path, strerror(errno));
    vec_free(&jobs.todo);
    if (ok)
        return trials.results;
    json_decref(trials.results);
    return nullptr;
}
