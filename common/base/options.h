/* Command lines. A program or subcommand describes itself, and options_run does the rest. */
#pragma once

#include "common/base/err.h"

enum { EXIT_USAGE = 2 };

typedef struct {
    const char *name;     /* without the dashes */
    const char *argument; /* as --help shows it; nullptr for a flag */
    const char *help;
    char letter; /* of its short form, if it has one */
} option_t;

/* Options that several commands share. */
#define OPTION_FORCE {"force", nullptr, "replace what exists", 0}
#define OPTION_OUTPUT(argument, help) {"output", argument, help, 'o'}
#define OPTION_CREDENTIALS                                                                         \
    {"credentials", "DIR", "the certificates (default: credentials/ beside the scenario)", 0}

/* For `without_set`. */
#define WITHOUT_SET_FOR_A_RUN                                                                      \
    "a stored run does not change; 'lem replay RUN.db --set' runs it under other rules"

typedef struct call call_t;

typedef struct {
    const char *name;
    const char *arguments; /* as --help shows them */
    const char *summary;
    const char *example;
    size_t min_arguments, max_arguments;
    const option_t *options; /* ends with a zeroed one; --help, --json, --set and so on are added */
    bool (*run)(call_t *call);
    const char *set_help;    /* if its --set differs from the usual one */
    const char *without_set; /* if it takes no --set: why not */
} program_t;

struct call {
    texts_t arguments;
    texts_t sets; /* each KEY=VALUE */
    bool json;
    err_t err;  /* printed at the end */
    bool wrong; /* a failure is the caller's: exit with EXIT_USAGE */
    const program_t *program;
    texts_t *values; /* for each of the program's options */
};

/* Parses, runs, reports errors, and returns the exit status. `title` is what the user typed to get
 * here, such as "lem replay". */
int options_run(const program_t *program, const char *title, int argc, char **argv);

/* Every value of one of the program's options, in the order given. */
const texts_t *call_values(const call_t *call, const char *name);

/* Its last value, or `fallback`. */
const char *call_value(const call_t *call, const char *name, const char *fallback);
bool call_flag(const call_t *call, const char *name);

/* Leave `*number` alone if the option is absent, and fail as a wrong call if it is not in range. */
bool call_number(call_t *call, const char *name, double min, double max, double *number);
bool call_integer(call_t *call, const char *name, int min, int max, int *number);

/* Like err_add, for a wrong call. */
#define call_wrong(call, ...) ((call)->wrong = true, err_add(&(call)->err, __VA_ARGS__))
