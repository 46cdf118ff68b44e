#include "common/base/options.h"

#include <errno.h>
#include <getopt.h>
#include <stdio.h>

#include "common/base/leftovers.h"
#include "common/base/log.h"
#include "common/base/text.h"
#include "config.h"

enum { SET, JSON, LOG_LEVEL, HELP, VERSION_WANTED, SHARED_COUNT };
enum { FIRST_CODE = 256 }; /* getopt_long's value for option 0, clear of all letters */

static const option_t shared[SHARED_COUNT] = {
    [SET] = {"set", "KEY=VALUE", "change a scenario key, such as time.duration=1d (repeatable)", 0},
    [JSON] = {"json", nullptr, "print the result as one JSON object", 0},
    [LOG_LEVEL] = {"log-level", "LEVEL", "error, warning, info (default) or debug", 0},
    [HELP] = {"help", nullptr, "show this help", 'h'},
    [VERSION_WANTED] = {"version", nullptr, "show the version", 0},
};

typedef VEC(option_t) options_t;

static void print_help(const program_t *program, const char *title, const options_t *options)
{
    printf("Usage: %s %s [OPTION...]\n\n%s\n\nOptions:\n", title, program->arguments,
           program->summary);
    vec_each (option, options) {
        if (program->without_set && option->name == shared[SET].name)
            continue;
        int width = option->letter ? printf("  -%c, ", option->letter) : printf("      ");
        width += printf("--%s %s", option->name, option->argument ? option->argument : "");
        printf("%*s %s\n", MAX(0, 27 - width), "", option->help);
    }
    printf("\nExample:\n  %s\n", program->example);
}

static size_t find_code(const options_t *options, int code)
{
    size_t i = 0;
    while (i < options->n && code != FIRST_CODE + (int)i &&
           (!code || code != options->at[i].letter))
        i++;
    return i;
}

static bool refuse(call_t *call, const options_t *options, int code, const char *word)
{
    size_t meant = find_code(options, optopt);
    if (meant < options->n)
        return call_wrong(call, "--%s %s", options->at[meant].name,
                          code == ':' ? "needs a value" : "takes no value");
    if (optopt)
        return call_wrong(call, "unknown option -%c", optopt);
    return call_wrong(call, "unknown option %s; %s", word,
                      text_hint_from(word + strspn(word, "-"), options->at, options->n, name));
}

static bool parse(call_t *call, const options_t *options, int argc, char **argv)
{
    struct option *longs = mem_new(struct option, options->n + 1);
    char *letters = mem_new(char, 2 * options->n + 3);
    char *letter = stpcpy(letters, "-:");
    for (size_t i = 0; i < options->n; i++) {
        const option_t *option = &options->at[i];
        longs[i] = (struct option){option->name, option->argument ? required_argument : no_argument,
                                   nullptr, FIRST_CODE + (int)i};
        if (option->letter)
            *letter++ = option->letter;
        if (option->letter && option->argument)
            *letter++ = ':';
    }

    bool ok = true;
    optind = 0;
    for (int code; ok && (code = getopt_long(argc, argv, letters, longs, nullptr)) != -1;) {
        size_t found = find_code(options, code);
        if (code == 1)
            vec_push(&call->arguments, optarg);
        else if (found < options->n)
            vec_push(&call->values[found], optarg);
        else
            ok = refuse(call, options, code, argv[optind - 1]);
    }
    for (; ok && optind < argc; optind++)
        vec_push(&call->arguments, argv[optind]);
    free(longs);
    free(letters);
    return ok;
}

static bool dispatch(call_t *call, const char *title, const options_t *options)
{
    const program_t *program = call->program;
    const texts_t *given = &call->values[options->n - SHARED_COUNT];
    if (given[HELP].n) {
        print_help(program, title, options);
        return true;
    }
    if (given[VERSION_WANTED].n) {
        printf("%.*s %s\n", (int)strcspn(title, " "), title, PACKAGE_VERSION);
        return true;
    }
    if (given[LOG_LEVEL].n) {
        int level = text_find(*vec_last(&given[LOG_LEVEL]), log_level_names);
        if (level < 0)
            return call_wrong(call, "--log-level is error, warning, info or debug");
        log_open(title, (log_level_t)level);
    }
    if (given[SET].n && program->without_set)
        return call_wrong(call, "there is no --set here: %s", program->without_set);
    vec_each (set, &given[SET])
        if (!strchr(*set, '=') || **set == '=')
            return call_wrong(call, "--set %s: write KEY=VALUE", *set);
    if (call->arguments.n < program->min_arguments)
        return call_wrong(call, "expected %s", program->arguments);
    if (call->arguments.n > program->max_arguments)
        return call_wrong(call, "one argument too many: %s",
                          call->arguments.at[program->max_arguments]);
    vec_each (set, &given[SET])
        vec_push(&call->sets, *set);
    call->json = given[JSON].n > 0;
    return program->run(call);
}

int options_run(const program_t *program, const char *title, int argc, char **argv)
{
    options_t options = {};
    for (const option_t *option = program->options; option && option->name; option++)
        vec_push(&options, *option);
    for (size_t i = 0; i < SHARED_COUNT; i++)
        vec_push(&options, shared[i]);
    if (program->set_help)
        options.at[options.n - SHARED_COUNT + SET].help = program->set_help;

    log_open(title, LOG_AT_INFO);
    leftovers_catch_signals();
    call_t call = {.program = program, .values = mem_new(texts_t, options.n)};
    bool ok = parse(&call, &options, argc, argv) && dispatch(&call, title, &options);
    if (fflush(stdout) != 0 || ferror(stdout))
        ok = err_add(&call.err, "cannot write the output: %s", strerror(errno));
    log_problems(LOG_AT_ERROR, &call.err);
    if (call.wrong)
        fprintf(stderr, "Try '%s --help'.\n", title);

    for (size_t i = 0; i < options.n; i++)
        vec_free(&call.values[i]);
    free(call.values);
    vec_free(&call.arguments);
    vec_free(&call.sets);
    vec_free(&options);
    return ok ? EXIT_SUCCESS : call.wrong ? EXIT_USAGE : EXIT_FAILURE;
}

const texts_t *call_values(const call_t *call, const char *name)
{
    for (size_t i = 0;; i++) {
        const char *known = call->program->options[i].name;
        ASSERT(known);
        if (text_equal(known, name))
            return &call->values[i];
    }
}

const char *call_value(const call_t *call, const char *name, const char *fallback)
{
    const texts_t *values = call_values(call, name);
    return values->n ? *vec_last(values) : fallback;
}

bool call_flag(const call_t *call, const char *name)
{
    return call_values(call, name)->n > 0;
}

bool call_number(call_t *call, const char *name, double min, double max, double *number)
{
    const char *text = call_value(call, name, nullptr);
    if (text && (!text_to_number(text, number) || *number < min || *number > max))
        return call_wrong(call, "--%s %s: expected a number from %.10g to %.10g", name, text, min,
                          max);
    return true;
}

bool call_integer(call_t *call, const char *name, int min, int max, int *number)
{
    double value = *number;
    if (!call_number(call, name, min, max, &value))
        return false;
    *number = (int)value;
    return *number == value || call_wrong(call, "--%s: expected a whole number", name);
}
