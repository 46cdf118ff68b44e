/* lem-mpi: `lem sweep` and `lem plan` across machines.
 *
 * Every rank runs the same command on the same files. Rank 0 leads: it hands out the numbers of
 * jobs as the others come free, and alone writes the results. A worker's messages are "ready", a
 * job's result, or "gone", and each but the last is answered with a job or with NONE. */

#include <mpi.h>
#include <stdio.h>
#include <time.h>

#include "cli/commands.h"
#include "common/base/log.h"
#include "common/base/text.h"
#include "common/model/units.h"
#include "config.h"

enum { LEADER = 0 };
enum { TAG_READY, TAG_RESULT, TAG_GONE, TAG_JOB };

/* MPI's own errors end all ranks, with its message: that is its default, so no call returns one. */
static struct {
    int rank, ranks;
    int serving;    /* leader: the workers that have not been dismissed */
    bool dismissed; /* worker */
    uint32_t *jobs; /* leader: what each rank is doing */
    crew_t crew;
} world;

/* MPI waits by spinning, which would take a core from the jobs. The caller frees the text. */
static char *receive(int source, MPI_Status *status)
{
    for (int arrived = 0;
         MPI_Iprobe(source, MPI_ANY_TAG, MPI_COMM_WORLD, &arrived, status), !arrived;)
        nanosleep(&(struct timespec){0, 500000}, nullptr);
    int size = 0;
    MPI_Get_count(status, MPI_CHAR, &size);
    char *text = mem_new(char, (size_t)size + 1);
    MPI_Recv(text, size, MPI_CHAR, status->MPI_SOURCE, status->MPI_TAG, MPI_COMM_WORLD,
             MPI_STATUS_IGNORE);
    return text;
}

static void send_text(int rank, int tag, const char *text)
{
    MPI_Send(text, (int)strlen(text), MPI_CHAR, rank, tag, MPI_COMM_WORLD);
}

static bool serve(const jobs_t *jobs, err_t *)
{
    send_text(LEADER, TAG_READY, "");
    while (!world.dismissed) {
        char *order = receive(LEADER, &(MPI_Status){});
        uint32_t job = (uint32_t)strtoul(order, nullptr, 10);
        free(order);
        world.dismissed = job == NONE;
        if (!world.dismissed) {
            char *result = jobs_run_one(jobs, job);
            send_text(LEADER, TAG_RESULT, result);
            free(result);
        }
    }
    return true;
}

/* Serves the workers until all are dismissed. What none of them has taken runs here. */
static bool lead(const jobs_t *jobs, err_t *err)
{
    bool ok = true;
    size_t handed = 0;
    for (int64_t done = 0; world.serving > 0;) {
        MPI_Status status;
        char *text = receive(MPI_ANY_SOURCE, &status);
        uint32_t *job = &world.jobs[status.MPI_SOURCE];
        if (status.MPI_TAG == TAG_RESULT && ok && jobs->take) {
            ok = jobs_deliver(jobs, *job, text, err);
            log_progress(jobs->label, ++done, (int64_t)jobs->todo.n);
        }
        free(text);
        *job = ok && status.MPI_TAG != TAG_GONE && handed < jobs->todo.n ? jobs->todo.at[handed++]
                                                                         : NONE;
        world.serving -= *job == NONE;
        if (status.MPI_TAG != TAG_GONE)
            send_text(status.MPI_SOURCE, TAG_JOB, units_format(*job, 1).text);
    }
    if (!ok || handed == jobs->todo.n)
        return ok;
    jobs_t rest = *jobs;
    rest.todo.at += handed;
    rest.todo.n -= handed;
    return jobs_local_crew.run(&rest, err);
}

static bool run_sweep(call_t *call)
{
    return sweep_command(call, &world.crew);
}

static bool run_plan(call_t *call)
{
    return plan_command(call, &world.crew);
}

static const struct {
    const program_t *program;
    bool (*run)(call_t *call);
} commands[] = {
    {&sweep_program, run_sweep},
    {&plan_program, run_plan},
};

static int run_command(int argc, char **argv)
{
    const char *word = argc > 1 ? argv[1] : "";
    for (size_t i = 0; i < COUNT(commands); i++) {
        if (!text_equal(word, commands[i].program->name))
            continue;
        program_t program = *commands[i].program;
        program.run = commands[i].run;
        char title[32];
        snprintf(title, sizeof title, "lem-mpi %s", program.name);
        return options_run(&program, title, argc - 1, argv + 1);
    }
    if (text_equal(word, "--version"))
        return puts("lem-mpi " PACKAGE_VERSION) < 0;
    bool asked = text_equal(word, "--help") || text_equal(word, "-h");
    if (world.rank == LEADER)
        fputs(
            "Usage: mpirun ... lem-mpi sweep|plan ARGUMENT...\n\n"
            "Runs 'lem sweep' or 'lem plan' across machines, with the same arguments and results.\n"
            "Every machine needs the input files at the same paths.\n\n"
            "Example:\n  mpirun --hostfile hosts lem-mpi sweep study.yaml\n",
            asked ? stdout : stderr);
    return asked ? EXIT_SUCCESS : EXIT_USAGE;
}

int main(int argc, char **argv)
{
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &world.rank);
    MPI_Comm_size(MPI_COMM_WORLD, &world.ranks);
    bool leads = world.rank == LEADER;
    world.crew = (crew_t){leads, leads ? lead : serve};
    world.serving = world.ranks - 1;
    world.jobs = mem_new(uint32_t, (size_t)world.ranks);

    int status =
        leads || freopen("/dev/null", "w", stdout) ? run_command(argc, argv) : EXIT_FAILURE;

    /* Whoever failed before the jobs began must not leave the others waiting. */
    if (leads)
        lead(&(jobs_t){}, nullptr);
    else if (!world.dismissed)
        send_text(LEADER, TAG_GONE, "");
    free(world.jobs);
    MPI_Finalize();
    return leads ? status : EXIT_SUCCESS; /* the others do the share of a worker that failed */
}
