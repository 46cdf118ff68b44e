/* The subcommands of lem. A new one is a file here, a line below and a line in lem.c. */
#pragma once

#include "common/base/options.h"
#include "lab/jobs/jobs.h"

/* For lem-mpi, which brings its own crew. */
bool sweep_command(call_t *call, const crew_t *crew);
bool plan_command(call_t *call, const crew_t *crew); /* without one, on threads */

extern const program_t init_program;
extern const program_t check_program;
extern const program_t profile_program;
extern const program_t replay_program;
extern const program_t testbed_program;
extern const program_t clear_program;
extern const program_t compare_program;
extern const program_t sweep_program;
extern const program_t plan_program;
extern const program_t report_program;
extern const program_t statement_program;
extern const program_t export_program;
extern const program_t audit_program;
extern const program_t readings_program;
extern const program_t restore_program;
extern const program_t enrol_program;
extern const program_t revoke_program;
extern const program_t ctl_program;
