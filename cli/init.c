/* lem init: writes a community that is ready to run. */

#include "cli/commands.h"
#include "common/base/files.h"
#include "common/base/json.h"
#include "common/base/resource.h"
#include "common/base/text.h"
#include "common/input/scenario/scenario_read.h"
#include "common/input/time/tzdata.h"
#include "lab/generate/community.h"
#include "lab/generate/entry.h"
#include "lab/generate/measured.h"
#include "lab/generate/start.h"
#include "lab/replay/simulation.h"
#include "server/authority/authority.h"
#include "server/mechanism/mechanisms.h"

#define DEFAULT_START "2025-06-16T00:00"
#define DEFAULT_ZONE "Europe/Berlin"

enum { MOST_FEEDERS_LISTED = 10 };

typedef struct {
    call_t *call;
    const char *folder;
    community_t community;
    bool synthetic;
    measured_community_t measured; /* unless it is synthetic */
    bool live;                     /* it is for the real clock, and its series repeat */
    bool open;                     /* it has no end */
    const char *control;
    int days, seed;
    arena_t arena;
} init_t;

/* Those of the call that are for one kind of community only. */
static const char *const synthetic_options[] = {
    "participants", "evs", "heat-pumps", "price-spread", "latitude", "longitude", nullptr};
static const char *const measured_options[] = {
    "load-column", "pv-column", "price-column", "unit",  "load-unit", "pv-unit", "price-unit",
    "gaps",        "dates",     "cumulative",   "stamp", "sheet",     "unzip",   nullptr};

/* The first is written for measured series too, and the last only for heat pumps. */
static const struct {
    const char *name;
    void (*write)(FILE *to, const community_t *community);
} tables[] = {
    {"participants.csv", community_write_participants},
    {"load.csv", community_write_loads},
    {"pv.csv", community_write_pv},
    {"temperature.csv", community_write_temperature},
};

static const char *path_of(init_t *init, const char *name)
{
    return arena_adopt(&init->arena, text_format("%s/%s", init->folder, name));
}

/* `values` has a key and then its value for each @KEY@ of the template. */
static void write_template(FILE *to, const char *const *values)
{
    const char *text = resource_text("template.yaml");
    for (const char *mark; (mark = strchr(text, '@'));) {
        const char *const *pair = values;
        while (!text_after(mark, pair[0]))
            pair += 2;
        fprintf(to, "%.*s%s", (int)(mark - text), text, pair[1]);
        text = mark + strlen(pair[0]);
    }
    fputs(text, to);
}

static const char *duration_line(init_t *init, const char *duration)
{
    return init->open ? "duration: open  # until 'lem ctl end'"
                      : arena_adopt(&init->arena, text_format("duration: %s", duration));
}

/* It goes on from the last of the series. */
static const char *weather_lines(init_t *init, const char *repeat)
{
    if (init->community.heat_pumps == 0)
        return "";
    return arena_adopt(
        &init->arena,
        text_format("  weather: {file: temperature.csv%s}  # synthetic too\n\n"
                    "# Heat pumps follow the outdoor temperature, in °C.\n"
                    "temperature: \"weather:outdoors\"\n"
                    "degree_days: %.0f  # of a year here; they spread heat_kwh_per_year\n",
                    repeat, community_degree_days(&init->community)));
}

static void write_synthetic_scenario(FILE *to, init_t *init)
{
    arena_t *arena = &init->arena;
    stamp_t start = calendar_format(&init->community.zone, init->community.start);
    const char *repeat = init->live ? ", repeat: true" : "";
    const char *const values[] = {
        "@NAME@",
        arena_adopt(arena, text_format("synthetic-%d", init->community.participants)),
        "@CONTROL@",
        init->control,
        "@WEATHER@",
        weather_lines(init, repeat),
        "@CURRENCY@",
        "EUR",
        "@SEED@",
        arena_adopt(arena, text_format("%d", init->seed)),
        "@START@",
        init->live ? start.text : call_value(init->call, "start", DEFAULT_START),
        "@ZONE@",
        call_value(init->call, "zone", DEFAULT_ZONE),
        "@DURATION@",
        duration_line(init, arena_adopt(arena, text_format("%dd", init->days))),
        "@IMPORT_PRICE@",
        COMMUNITY_IMPORT_PRICE,
        "@EXPORT_PRICE@",
        COMMUNITY_EXPORT_PRICE,
        "@SERIES@",
        arena_adopt(
            arena,
            text_format(
                "  # These two are synthetic: made from a seed, not measured.\n"
                "  load: {file: load.csv, unit: kW%s}  # for a mean of 1 kW, so load_scale is the "
                "mean\n"
                "  pv: {file: pv.csv, unit: kW%s}  # for 1 kW peak, so pv_scale is the roof's size",
                repeat, repeat)),
    };
    write_template(to, values);
}

/* In calendar days where it can be, and otherwise in hours or minutes. */
static const char *duration_of(init_t *init)
{
    const timing_t *time = &init->measured.time;
    int64_t end = timing_slot_start(time, time->slots);
    int64_t days = (end - time->start + HOUR) / DAY;
    int64_t seconds = end - time->start;
    if (zone_add_days(&time->zone, time->start, days) == end)
        seconds = days * DAY;
    else if (seconds % DAY == 0)
        return arena_adopt(&init->arena, text_format("%lldh", (long long)(seconds / HOUR)));
    return arena_text(&init->arena, entry_duration(seconds).text);
}

static void write_measured_scenario(FILE *to, init_t *init, const char *entries)
{
    arena_t *arena = &init->arena;
    const measured_community_t *measured = &init->measured;
    stamp_t start = calendar_format(&measured->time.zone, measured->time.start);
    const char *const values[] = {
        "@NAME@",
        arena_adopt(arena, text_format("measured-%zu", measured->participants.n)),
        "@CONTROL@",
        init->control,
        "@WEATHER@",
        "",
        "@CURRENCY@",
        measured->currency,
        "@SEED@",
        arena_adopt(arena, text_format("%d", init->seed)),
        "@START@",
        start.text,
        "@ZONE@",
        entry_scalar(arena, measured->time.zone_name),
        "@DURATION@",
        duration_line(init, duration_of(init)),
        "@IMPORT_PRICE@",
        measured->import_price ? entry_scalar(arena, measured->import_price)
                               : COMMUNITY_IMPORT_PRICE,
        "@EXPORT_PRICE@",
        measured->import_price ? "0" : COMMUNITY_EXPORT_PRICE, /* a market's price is often lower */
        "@SERIES@",
        entries,
    };
    write_template(to, values);
}

/* The scenario comes last, so that a folder that has one has the rest. */
static bool write_files(init_t *init)
{
    err_t *err = &init->call->err;
    bool force = call_flag(init->call, "force");
    size_t count = init->synthetic ? COUNT(tables) - !init->community.heat_pumps : 1;
    bool ok = files_may_write(path_of(init, "scenario.yaml"), force, err);
    for (size_t i = 0; ok && i < count; i++)
        ok = files_may_write(path_of(init, tables[i].name), force, err);
    if (!ok || !files_make_folder(init->folder, 0777, err))
        return false;
    const char *entries =
        init->synthetic ? "" : measured_entries(&init->measured, init->folder, err);
    if (!entries)
        return false;

    output_t output;
    for (size_t i = 0; i < count; i++) {
        if (!output_open(&output, path_of(init, tables[i].name), 0666, err))
            return false;
        if (init->synthetic)
            tables[i].write(output.stream, &init->community);
        else
            measured_write_participants(output.stream, &init->measured);
        if (!output_commit(&output, err))
            return false;
    }
    if (!output_open(&output, path_of(init, "scenario.yaml"), 0666, err))
        return false;
    if (init->synthetic)
        write_synthetic_scenario(output.stream, init);
    else
        write_measured_scenario(output.stream, init, entries);
    return output_commit(&output, err);
}

/* The scenario is first written to a temporary folder, and loaded as lem check would load it. Its
 * warnings have all been given. */
static bool try_out(init_t *init)
{
    const char *folder = init->folder;
    char *trial = files_temporary_folder(&init->call->err);
    init->folder = trial;
    bool ok = trial && write_files(init);
    err_t problems = {};
    if (ok) {
        scenario_t scenario;
        ok = simulation_load_quietly(&scenario, path_of(init, "scenario.yaml"), nullptr, &problems);
        scenario_free(&scenario);
    }
    vec_each (line, &problems.lines) {
        const char *own = text_after(*line, trial);
        err_add(&init->call->err, "nothing is written, as the scenario would not run: %s",
                own && strstr(own, ": ") ? strstr(own, ": ") + 2 : *line);
    }
    err_clear(&problems);
    if (trial)
        files_remove_folder(trial);
    free(trial);
    init->folder = folder;
    return ok;
}

static bool write_credentials(init_t *init)
{
    err_t *err = &init->call->err;
    scenario_t scenario;
    authority_t authority = {};
    bool ok =
        scenario_read(&scenario, path_of(init, "scenario.yaml"), nullptr, mechanism_section, err) &&
        authority_open(&authority,
                       call_value(init->call, "credentials", path_of(init, "credentials")), err) &&
        authority_issue_all(&authority, &scenario, err);
    authority_close(&authority);
    scenario_free(&scenario);
    return ok;
}

static bool read_options(init_t *init, call_t *call)
{
    community_t *community = &init->community;
    for (const char *const *name = init->synthetic ? measured_options : synthetic_options; *name;
         name++)
        if (call_values(call, *name)->n)
            return call_wrong(call, "--%s %s --load", *name,
                              init->synthetic ? "needs" : "does not go with");
    if (init->synthetic && call->sets.n)
        return call_wrong(call, "--set is for running a scenario; edit the one that this writes");
    if (!text_equal(init->control, "lookahead") && !text_equal(init->control, "simple"))
        return call_wrong(call, "--control is lookahead or simple, not '%s'", init->control);
    if (!call_integer(call, "participants", 1, LIMIT_PARTICIPANTS, &community->participants) ||
        !call_integer(call, "evs", 0, community->participants, &community->evs) ||
        !call_integer(call, "heat-pumps", 0, community->participants, &community->heat_pumps) ||
        !call_number(call, "price-spread", 0, 0.45, &community->price_spread) ||
        !call_integer(call, "days", 1, 3660, &init->days) ||
        !call_integer(call, "seed", 0, INT32_MAX, &init->seed) ||
        !call_number(call, "latitude", -80, 80, &community->latitude) ||
        !call_number(call, "longitude", -178, 178, &community->longitude))
        return false;
    if (!init->synthetic)
        return measured_read(&init->measured, call, call_values(call, "days")->n ? init->days : 0);
    call->wrong = !tzdata_load(call_value(call, "zone", DEFAULT_ZONE), (place_t){"--zone", 0},
                               &community->zone, &call->err) ||
                  !start_read(call, DEFAULT_START, &community->zone, &community->start);
    community->seed = (uint64_t)init->seed;
    community->end = zone_add_days(&community->zone, community->start, init->days);
    return !call->wrong;
}

static void print_feeders(const measured_community_t *measured)
{
    size_t count = 0;
    vec_each (participant, &measured->participants) {
        const char *load = participant->sources[MEASURED_LOAD];
        if (participant->feeds_in && participant->sources[MEASURED_PV] &&
            count++ < MOST_FEEDERS_LISTED)
            printf("%s generates '%s'%s%s%s.\n", participant->name,
                   participant->sources[MEASURED_PV], load ? ", and draws '" : "", load ? load : "",
                   load ? "'" : "");
    }
    if (count > MOST_FEEDERS_LISTED)
        printf("The file of loads has generation for %zu more.\n", count - MOST_FEEDERS_LISTED);
}

static void print_result(init_t *init)
{
    const char *scenario = path_of(init, "scenario.yaml");
    const timing_t *time = &init->measured.time;
    size_t count =
        init->synthetic ? (size_t)init->community.participants : init->measured.participants.n;
    if (init->call->json) {
        json_t *result = mem_check(json_object());
        json_put(result, "scenario", json_text(scenario));
        json_put(result, "participant_count", json_integer((json_int_t)count));
        json_print(result);
        return;
    }
    print_feeders(&init->measured);
    printf("Wrote %s: %zu participant%s, ", scenario, count, count == 1 ? "" : "s");
    if (init->synthetic)
        printf("with synthetic series for %d days%s. Try:\n", init->days,
               init->open ? ", which repeat" : "");
    else
        printf(
            "from %s %s%s.\nAll are in one block, and the fees%s are examples: edit them. Try:\n",
            calendar_format(&time->zone, time->start).text,
            init->open ? "on, with series that repeat" : "to ",
            init->open ? ""
                       : calendar_format(&time->zone, timing_slot_start(time, time->slots)).text,
            init->measured.import_price ? " and the export price" : " and prices");
    if (init->live && !call_flag(init->call, "no-credentials"))
        printf("  lemd %s --db run.db &\n  lem-agent %s --all\n", scenario, scenario);
    else if (init->live)
        printf("  lem check %s\n  lem replay %s --set time.duration=1d\n", scenario, scenario);
    else
        printf("  lem replay %s\n  lem testbed %s --set time.duration=1d\n", scenario, scenario);
}

static bool run(call_t *call)
{
    init_t init = {
        .call = call,
        .folder = call->arguments.at[0],
        .community = {.participants = 24, .latitude = 48.72, .longitude = 9.27},
        .synthetic = !measured_is_asked_for(call),
        .live = start_is_live(call),
        .open = start_is_live(call) && !call_value(call, "days", nullptr),
        .control = call_value(call, "control", "lookahead"),
        .days = 7,
        .seed = 1,
    };
    bool ok = read_options(&init, call) && (init.synthetic || try_out(&init)) &&
              write_files(&init) && (call_flag(call, "no-credentials") || write_credentials(&init));
    if (ok)
        print_result(&init);
    vec_free(&init.community.zone);
    measured_free(&init.measured);
    arena_free(&init.arena);
    return ok;
}

const program_t init_program = {
    .name = "init",
    .arguments = "DIR",
    .summary =
        "Writes a working community: a scenario, certificates, and synthetic series or yours.",
    .example = "lem init town --load meters.csv --pv roof.csv --zone Europe/Berlin",
    .min_arguments = 1,
    .max_arguments = 1,
    .options =
        (const option_t[]){
            {"participants", "N", "how many synthetic ones (24)", 0},
            {"evs", "N", "how many of them have an electric vehicle (0)", 0},
            {"heat-pumps", "N", "how many of them have a heat pump (0)", 0},
            {"control", "NAME", "of everyone's storage: lookahead or simple (lookahead)", 0},
            {"price-spread", "SHARE",
             "give each its own limits, up to this share of the way between the grid's prices (0)",
             0},
            {"days", "N",
             "how long (7, or all that the files share; without an end if it starts today)", 0},
            {"start", "TIME",
             "when it begins (" DEFAULT_START
             ", or as the files do); today, tomorrow or now for the real clock",
             0},
            {"zone", "ZONE", "its time zone (" DEFAULT_ZONE "; with --load, the file's or UTC)", 0},
            {"latitude", "DEGREES", "where it lies (48.72)", 0},
            {"longitude", "DEGREES", "(9.27)", 0},
            {"seed", "N", "another seed gives another community (1)", 0},
            {"load", "FILE", "your own series: a participant for each", 0},
            {"pv", "FILE", "each for the participant of the same name, or for one of its own", 0},
            {"price", "FILE", "what the grid charges", 0},
            {"load-column", "NAME", "only this series of the file; may be repeated", 0},
            {"pv-column", "NAME", "the same for --pv", 0},
            {"price-column", "NAME", "which price, if the file has several", 0},
            {"unit", "UNIT", "of loads and PV whose file states none", 0},
            {"load-unit", "UNIT", "of that file alone", 0},
            {"pv-unit", "UNIT", "the same for --pv", 0},
            {"price-unit", "UNIT", "the same for --price", 0},
            {"cumulative", nullptr, "the loads are meters' readings", 0},
            {"stamp", "start|end", "which end of its interval a stamp of the loads marks", 0},
            {"sheet", "NAME", "of the loads' workbook, or its number from 1", 0},
            {"unzip", "FILE", "the loads' file, of those in a zip archive", 0},
            {"gaps", "HOW", "fill them: interpolate, previous or zero", 0},
            {"dates", "ORDER", "day-first or month-first; other keys: --set series.pv.repeat=true",
             0},
            {"no-credentials", nullptr, "issue no certificates; a replay needs none", 0},
            OPTION_CREDENTIALS,
            OPTION_FORCE,
            {},
        },
    .run = run,
    .set_help = "with --load: a key of a series, such as series.pv.repeat=true (repeatable)",
};
