/* lem sweep: a study from a file. */

#include <errno.h>
#include <unistd.h>

#include "cli/commands.h"
#include "cli/print/comparison.h"
#include "common/base/files.h"
#include "common/base/json.h"
#include "common/base/log.h"
#include "common/base/text.h"
#include "lab/study/results.h"
#include "lab/study/trials.h"
#include "server/report/page.h"

static const struct {
    const char *name;
    bool (*save)(const char *path, const json_t *table, err_t *err);
} outputs[] = {
    {"results.csv", results_save_csv},
    {"results.html", page_write_comparison},
};

static const char *path_in(study_t *study, const char *folder, const char *name)
{
    return arena_adopt(&study->arena, text_format("%s/%s", folder, name));
}

static bool present(call_t *call, study_t *study, const json_t *runs, const char *folder)
{
    json_t *table = results_table(study, runs);
    if (call->json)
        json_print(json_incref(table));
    else
        comparison_print(table);
    fflush(stdout); /* before the log, where both go to one pipe; a failure stays on the stream */
    bool ok = true;
    for (size_t i = 0; ok && i < COUNT(outputs); i++)
        ok = outputs[i].save(path_in(study, folder, outputs[i].name), table, &call->err);
    if (ok)
        log_info("every number is in %s/results.csv, and the charts are in results.html", folder);
    ok &= results_complete(table, &call->err);
    json_decref(table);
    return ok;
}

/* A folder with a log is a sweep's own, to go on with. In any other, results are someone else's. */
static bool prepare_folder(call_t *call, study_t *study, const char *folder, const char *log_path)
{
    bool force = call_flag(call, "force");
    for (size_t i = 0; i < COUNT(outputs); i++)
        if (!files_may_write(path_in(study, folder, outputs[i].name),
                             force || files_exist(log_path), &call->err))
            return false;
    if (force && unlink(log_path) != 0 && errno != ENOENT)
        return err_add(&call->err, "cannot remove %s: %s", log_path, strerror(errno));
    return files_make_folder(folder, 0777, &call->err);
}

static bool sweep(call_t *call, study_t *study, const crew_t *crew)
{
    const char *file = strrchr(call->arguments.at[0], '/');
    file = file ? file + 1 : call->arguments.at[0];
    const char *folder = call_value(
        call, "output",
        arena_adopt(&study->arena, text_format("%.*s-results", (int)strcspn(file, "."), file)));
    trials_options_t options = {.crew = crew, .log_path = path_in(study, folder, "runs.jsonl")};
    if (!call_integer(call, "jobs", 1, 4096, &options.processes) ||
        (crew->leads && !prepare_folder(call, study, folder, options.log_path)))
        return false;
    json_t *runs = trials_run(study, options, &call->err);
    bool ok = runs && (!crew->leads || present(call, study, runs, folder));
    json_decref(runs);
    return ok;
}

static json_t *run_init(void *context, uint32_t, err_t *err)
{
    texts_t *arguments = context;
    if (freopen("/dev/null", "w", stdout) &&
        options_run(&init_program, "lem init", (int)arguments->n, (char **)arguments->at) == 0)
        return json_object();
    err_add(err, "'lem init' failed");
    return nullptr;
}

/* Writes the study's community into a folder, and makes that its scenario. */
static bool generate_community(study_t *study, const char *folder, err_t *err)
{
    texts_t arguments = {};
    vec_push(&arguments, "init");
    vec_push(&arguments, folder);
    vec_push(&arguments, "--no-credentials");
    bool has_control = false;
    vec_each (option, &study->generate) {
        vec_push(&arguments, *option);
        has_control |= text_after(*option, "--control") != nullptr;
    }
    if (!has_control) /* a study gives the same results in every release */
        vec_push(&arguments, "--control=simple");
    char *result = jobs_run_one(&(jobs_t){.work = run_init, .context = &arguments}, 0);
    bool ok = text_equal(result, "{}") || err_add(err, "cannot generate the study's community");
    study->scenario = arena_adopt(&study->arena, text_format("%s/scenario.yaml", folder));
    free(result);
    vec_free(&arguments);
    return ok;
}

bool sweep_command(call_t *call, const crew_t *crew)
{
    study_t study = {};
    int seeds = 0;
    bool ok = call_integer(call, "seeds", 1, LIMIT_STUDY_RUNS, &seeds) &&
              study_read(&study, call->arguments.at[0], &call->err);
    study.scenario = call_value(call, "scenario", study.scenario);
    if (seeds)
        study_count_seeds(&study, seeds);
    vec_each (set, &call->sets)
        vec_push(&study.sets, *set);

    char *generated = nullptr;
    if (ok && !study.scenario)
        ok = (generated = files_temporary_folder(&call->err)) &&
             generate_community(&study, generated, &call->err);
    ok = ok && sweep(call, &study, crew);
    if (generated)
        files_remove_folder(generated);
    free(generated);
    study_free(&study);
    return ok;
}

static bool run(call_t *call)
{
    return sweep_command(call, &jobs_local_crew);
}

const program_t sweep_program = {
    .name = "sweep",
    .arguments = "STUDY.yaml",
    .summary = "Runs a study's variants and seeds on all cores, into one table.\nRun it again to "
               "go on after an interruption.",
    .example = "lem sweep conf/studies/hierarchy.yaml --scenario town/scenario.yaml",
    .min_arguments = 1,
    .max_arguments = 1,
    .options =
        (const option_t[]){
            OPTION_OUTPUT("DIR", "where the results go (default: STUDY-results)"),
            {"scenario", "FILE", "run it on this scenario, not on the study's own", 0},
            {"seeds", "N", "use seeds 1 to N, not the study's", 0},
            {"jobs", "N", "runs at once (default: one on each core)", 'j'},
            {"force", nullptr, "start again, and forget the runs that are done", 0},
            {},
        },
    .run = run,
};
