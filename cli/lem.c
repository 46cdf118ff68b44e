/* lem: everything but the daemon and the agent, as subcommands. */

#include <stdio.h>

#include "cli/commands.h"
#include "common/base/log.h"
#include "common/base/text.h"
#include "config.h"

// clang-format off
static const program_t *const programs[] = {
    &init_program,
    &check_program,
    &profile_program,
    &replay_program,
    &testbed_program,
    &clear_program,
    &compare_program,
    &sweep_program,
    &plan_program,
    &report_program,
    &statement_program,
    &export_program,
    &audit_program,
    &readings_program,
    &restore_program,
    &enrol_program,
    &revoke_program,
    &ctl_program,
};
// clang-format on

static void print_usage(FILE *to)
{
    fputs("Usage: lem COMMAND [ARGUMENT...]\n\nA local energy market. Commands:\n", to);
    for (size_t i = 0; i < COUNT(programs); i++)
        fprintf(to, "  %-9s %.*s\n", programs[i]->name, (int)strcspn(programs[i]->summary, "\n"),
                programs[i]->summary);
    fputs("\n'lem COMMAND --help' tells more. Example:\n  lem init town && lem replay "
          "town/scenario.yaml\n",
          to);
}

static int run_program(const program_t *program, int argc, char **argv)
{
    char title[32];
    snprintf(title, sizeof title, "lem %s", program->name);
    return options_run(program, title, argc, argv);
}

int main(int argc, char **argv)
{
    if (argc < 2) {
        print_usage(stderr);
        return EXIT_USAGE;
    }
    const char *names[COUNT(programs)];
    for (size_t i = 0; i < COUNT(programs); i++) {
        names[i] = programs[i]->name;
        if (text_equal(argv[1], names[i]))
            return run_program(programs[i], argc - 1, argv + 1);
    }
    if (text_equal(argv[1], "--version")) {
        puts("lem " PACKAGE_VERSION);
    } else if (text_find(argv[1], (const char *const[]){"--help", "-h", "help", nullptr}) >= 0) {
        print_usage(stdout);
    } else {
        log_error("unknown command '%s'; %s", argv[1],
                  text_hint(argv[1], names, COUNT(names), sizeof *names).text);
        return EXIT_USAGE;
    }
    return fflush(stdout) == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}
