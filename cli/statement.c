/* lem statement: a participant's bill for a period, or a file for each participant. */

#include "server/statement/statement.h"

#include <ctype.h>
#include <sys/stat.h>

#include "cli/commands.h"
#include "cli/selection.h"
#include "common/base/files.h"
#include "common/base/json.h"
#include "common/base/text.h"
#include "common/input/scenario/scenario_read.h"
#include "server/store/recorded.h"

enum { FILE_MODE = 0600, FOLDER_MODE = 0700, MOST_NAME_BYTES = 120 };

static char *json_as_text(const statement_t *statement)
{
    char *json = json_finish(statement_json(statement));
    char *line = text_format("%s\n", json);
    free(json);
    return line;
}

typedef struct {
    const char *name, *extension;
    char *(*render)(const statement_t *statement);
} format_t;

enum { FORMAT_TEXT, FORMAT_CSV, FORMAT_JSON, FORMAT_HTML };

static const format_t formats[] = {
    [FORMAT_TEXT] = {"text", ".txt", statement_text},
    [FORMAT_CSV] = {"csv", ".csv", statement_csv},
    [FORMAT_JSON] = {"json", ".json", json_as_text},
    [FORMAT_HTML] = {"html", ".html", statement_html},
};

typedef struct {
    call_t *call;
    const format_t *format;
    const char *path; /* nullptr for standard output */
    bool is_folder;
    statement_basis_t basis;
} request_t;

/* ---- Options ---- */

static bool names_folder(const char *path)
{
    struct stat status;
    return path[strlen(path) - 1] == '/' || (stat(path, &status) == 0 && S_ISDIR(status.st_mode));
}

static const format_t *format_by_default(const request_t *request)
{
    const char *extension =
        request->path && !request->is_folder ? strrchr(request->path, '.') : nullptr;
    for (size_t i = 0; extension && i < COUNT(formats); i++)
        if (text_equal(extension, formats[i].extension))
            return &formats[i];
    return &formats[request->call->json ? FORMAT_JSON : FORMAT_TEXT];
}

static bool read_request(call_t *call, request_t *request)
{
    const char *page = call_value(call, "html", nullptr);
    const char *name = page ? "html" : call_value(call, "format", nullptr);
    *request = (request_t){call, .path = page ? page : call_value(call, "output", nullptr),
                           .basis = call_flag(call, "as-booked") ? BASIS_AS_BOOKED : BASIS_CURRENT};
    if (page && (call_flag(call, "format") || call_flag(call, "output")))
        return call_wrong(call,
                          "--html PATH stands for --format html -o PATH; give only one of these");
    if (!request->path && !call_flag(call, "participant"))
        return call_wrong(call, "give --participant NAME for one statement, or -o FOLDER for a "
                                "file for each participant");
    if (request->path && !*request->path)
        return call_wrong(call, "the path to write to is empty");
    request->is_folder =
        request->path && (!call_flag(call, "participant") || names_folder(request->path));
    for (size_t i = 0; name && i < COUNT(formats); i++)
        if (text_equal(name, formats[i].name))
            request->format = &formats[i];
    if (!name)
        request->format = format_by_default(request);
    if (!request->format)
        return call_wrong(call, "unknown format '%s'; %s", name,
                          text_hint_from(name, formats, COUNT(formats), name));
    return request->path || !call->json || request->format == &formats[FORMAT_JSON] ||
           call_wrong(call, "--json and --format %s cannot both be printed", name);
}

/* ---- Files ---- */

/* A name of small letters, digits, - and _ stands as it is. Any other could meet another one where
 * a file system ignores case or accents, so it gets a tilde and the participant's number. */
static char *file_name(const request_t *request, const statement_t *statement)
{
    const char *name = statement->scenario->participants.at[statement->participant].name;
    size_t length = MIN(strlen(name), MOST_NAME_BYTES);
    while ((name[length] & 0xC0) == 0x80) /* within a character */
        length--;
    bytes_t safe = {};
    bool plain = true;
    for (size_t i = 0; i < length; i++) {
        unsigned char c = (unsigned char)name[i];
        bool is_plain = islower(c) || isdigit(c) || c == '_' || (c == '-' && i > 0);
        vec_push(&safe, is_plain || isupper(c) || c >= 0x80 ? c : '_');
        plain &= is_plain;
    }
    if (!plain)
        text_append(&safe, "~%u", statement->participant + 1);
    text_append(&safe, ".%s%s", period_key(&statement->scenario->time, &statement->period).text,
                request->format->extension);
    return text_finish(&safe);
}

static bool may_write(call_t *call, const char *path)
{
    if (files_exist(path) && recorded_is_run(path))
        return call_wrong(call, "%s is a database, which a statement must not replace", path);
    return files_may_write(path, call_flag(call, "force"), &call->err);
}

static bool write_file(const request_t *request, const statement_t *statement, const char *path)
{
    output_t output;
    if (!output_open(&output, path, FILE_MODE, &request->call->err))
        return false;
    char *text = request->format->render(statement);
    fputs(text, output.stream);
    free(text);
    return output_commit(&output, &request->call->err);
}

static void print_written(const request_t *request, const statements_t *statements,
                          const texts_t *paths)
{
    json_t *files = mem_check(json_array());
    size_t provisional = 0;
    for (size_t i = 0; i < statements->n; i++) {
        const statement_t *statement = &statements->at[i];
        bool is_provisional = statement->provisional || !statement->complete;
        json_t *file = mem_check(json_object());
        json_put(file, "participant",
                 json_text(statement->scenario->participants.at[statement->participant].name));
        json_put(file, "file", json_text(paths->at[i]));
        json_put(file, "total", json_amount(statement->total.cents, CURRENCY_UNIT / CENT));
        json_put(file, "provisional", json_boolean(is_provisional));
        json_push(files, file);
        provisional += is_provisional;
    }
    if (request->call->json) {
        json_print(mem_check(json_pack("{so}", "statements", files)));
        return;
    }
    json_decref(files);
    if (statements->n == 1)
        printf("The statement is in %s.%s\n", paths->at[0],
               provisional ? " It is provisional." : "");
    else if (provisional)
        printf("%zu statements are in %s, %zu of them provisional.\n", statements->n, request->path,
               provisional);
    else
        printf("%zu statements are in %s.\n", statements->n, request->path);
}

/* None is written unless all may be. */
static bool write_files(const request_t *request, const statements_t *statements)
{
    call_t *call = request->call;
    arena_t arena = {};
    texts_t paths = {};
    bool ok = true;
    for (size_t i = 0; ok && i < statements->n; i++) {
        char *name = arena_adopt(&arena, file_name(request, &statements->at[i]));
        const char *slash = request->path[strlen(request->path) - 1] == '/' ? "" : "/";
        vec_push(&paths,
                 request->is_folder
                     ? arena_adopt(&arena, text_format("%s%s%s", request->path, slash, name))
                     : request->path);
        ok = may_write(call, paths.at[i]);
    }
    ok = ok && (!request->is_folder || files_make_folder(request->path, FOLDER_MODE, &call->err));
    for (size_t i = 0; ok && i < statements->n; i++)
        ok = write_file(request, &statements->at[i], paths.at[i]);
    if (ok)
        print_written(request, statements, &paths);
    vec_free(&paths);
    arena_free(&arena);
    return ok;
}

/* ---- The command ---- */

static bool read_statements(const request_t *request, db_t *db, const scenario_t *scenario,
                            statements_t *statements)
{
    call_t *call = request->call;
    selection_t selection;
    if (!selection_from_options(call, scenario, &selection))
        return false;
    int32_t settled = statement_settled_slots(db);
    if (db_ok(db, nullptr) && settled <= selection.period.first)
        return err_add(
            &call->err, "nothing of %s is settled yet; the run has come as far as %s",
            period_name(&scenario->time, &selection.period).text,
            period_moment(&scenario->time, timing_slot_start(&scenario->time, settled)).text);
    if (selection.participant == NONE)
        return statements_read(db, scenario, &selection.period, request->basis, statements);
    return statement_read(db, scenario, selection.participant, &selection.period, request->basis,
                          vec_reach(statements, 0));
}

static bool deliver(const request_t *request, const statements_t *statements)
{
    if (request->path)
        return write_files(request, statements);
    if (request->format == &formats[FORMAT_JSON]) {
        json_print(statement_json(&statements->at[0]));
        return true;
    }
    char *text = request->format->render(&statements->at[0]);
    fputs(text, stdout);
    free(text);
    return true;
}

static bool run(call_t *call)
{
    request_t request;
    if (!read_request(call, &request))
        return false;
    db_t db;
    scenario_t scenario = {};
    statements_t statements = {};
    bool ok = db_open_run(&db, call->arguments.at[0]) &&
              recorded_scenario(&db, nullptr, &scenario, &call->err) &&
              read_statements(&request, &db, &scenario, &statements);
    ok &= db_close(&db, &call->err);
    ok = ok && deliver(&request, &statements);
    statements_free(&statements);
    scenario_free(&scenario);
    return ok;
}

const program_t statement_program = {
    .name = "statement",
    .arguments = "RUN.db",
    .summary = "Makes a participant's bill for a period, or a file for each participant.\n"
               "A statement holds nothing of anyone else's. Without a period, it covers the run.",
    .example = "lem statement run.db --month 2026-03 --participant bakery\n"
               "  lem statement run.db --month 2026-03 --html statements",
    .min_arguments = 1,
    .max_arguments = 1,
    .options =
        (const option_t[]){
            OPTIONS_OF_PERIOD,
            OPTION_PARTICIPANT(
                "only this one's statement, which is printed unless there is a PATH"),
            OPTION_OUTPUT("PATH", "the file for one participant, or the folder for all"),
            {"format", "FORMAT", "text, csv, json or html (default: by the file's name, or text)",
             0},
            {"html", "PATH", "write pages to print or to mail; short for --format html -o PATH", 0},
            {"as-booked", nullptr,
             "what was posted in the period, so that old statements never change", 0},
            OPTION_FORCE,
            {},
        },
    .run = run,
    .without_set = WITHOUT_SET_FOR_A_RUN,
};
