#include "agent/meter/spool.h"

#include <ctype.h>
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "agent/meter/thinning.h"
#include "common/base/files.h"
#include "common/base/log.h"
#include "common/base/text.h"
#include "common/input/counter/stretch.h"
#include "common/input/meter/line_time.h"

/* With a time after it, this comment begins a gap that the next line ends. */
#define GAP_MARK "# no readings since "

/* The file is thinned whenever it has grown by so many lines. */
enum { LINES_PER_THINNING = 5000 };

struct spool {
    struct event_base *base;
    metering_t *metering;
    uint32_t participant;
    char *path;
    char *header; /* the last one in the file, or nullptr if that is not known */
    unsigned columns;
    int fd; /* which holds the lock */
    meter_reader_t *reader;
    int lines, thinned_lines;
    bool is_failing; /* the last write did */
    shown_value_t last[METER_VALUES];
    int64_t market;
};

static void forget_header(spool_t *spool)
{
    free(spool->header);
    spool->header = nullptr;
}

/* ---- Reading ---- */

static void take_values(void *context, const meter_line_t *line, err_t *notes)
{
    spool_t *spool = context;
    for (meter_column_t column = 0; line->has_counters && column < METER_VALUES; column++)
        if (line->of[column] != UNKNOWN)
            spool->last[column] = (shown_value_t){line->instant, line->of[column]};
    metering_take(spool->metering, line, notes);
}

static void take_gap(spool_t *spool, const char *since, place_t place, err_t *err)
{
    meter_line_t line = {spool->participant, place, .has_counters = true};
    if (line_time_read(&(line_times_t){}, &spool->metering->scenario->time, since, place,
                       &line.instant, err))
        metering_take(spool->metering, &line, err);
}

static void take_line(void *context, const char *text, place_t place)
{
    spool_t *spool = context;
    err_t problems = {};
    const char *since = text_after(text, GAP_MARK);
    spool->lines = place.line;
    if (!since && !isdigit((unsigned char)*text)) {
        forget_header(spool);
        spool->header = mem_text(text);
    }
    if (since)
        take_gap(spool, since, place, &problems);
    else
        meter_reader_line(spool->reader, text, place, take_values, spool, &problems);
    log_problems(LOG_AT_WARNING, &problems);
}

static bool read_whole(const spool_t *spool, line_fn *take, void *context, err_t *err)
{
    follower_t *follower = follower_new(spool->base, spool->path, take, context, err);
    bool ok = follower != nullptr;
    follower_free(follower);
    return ok;
}

/* ---- Writing ---- */

static bool open_locked(spool_t *spool, err_t *err)
{
    int fd = open(spool->path, O_RDWR | O_APPEND | O_CREAT | O_CLOEXEC, 0640);
    if (fd < 0 || flock(fd, LOCK_EX | LOCK_NB) != 0) {
        err_add(err, "cannot write %s: %s", spool->path,
                errno == EWOULDBLOCK ? "another agent is writing it" : strerror(errno));
        if (fd >= 0)
            close(fd);
        return false;
    }
    if (spool->fd >= 0)
        close(spool->fd);
    spool->fd = fd;
    return true;
}

static bool ends_in_mid_line(int fd)
{
    char last = '\n';
    off_t size = lseek(fd, 0, SEEK_END);
    return size > 0 && pread(fd, &last, 1, size - 1) == 1 && last != '\n';
}

/* The meter is given the line even if the disk is full. */
static void write_line(spool_t *spool, const char *text)
{
    bool ok = dprintf(spool->fd, "%s%s\n", ends_in_mid_line(spool->fd) ? "\n" : "", text) > 0;
    if (!ok && !spool->is_failing)
        log_warning("cannot write %s: %s; readings are reported, but a restart would lose them",
                    spool->path, strerror(errno));
    spool->is_failing = !ok;
    take_line(spool, text, (place_t){spool->path, spool->lines + (spool->lines < INT32_MAX)});
    if (!ok)
        forget_header(spool);
}

/* A file that was emptied, moved or removed while the agent ran is followed by its name. */
static void follow_name(spool_t *spool)
{
    struct stat named;
    struct stat held;
    bool is_same = stat(spool->path, &named) == 0 && fstat(spool->fd, &held) == 0 &&
                   named.st_ino == held.st_ino;
    err_t problems = {};
    if (is_same ? held.st_size == 0 : open_locked(spool, &problems))
        forget_header(spool);
    log_problems(LOG_AT_DEBUG, &problems);
}

static void write_header(spool_t *spool, unsigned columns)
{
    bytes_t cells = {};
    text_append(&cells, "%s", meter_column_names[METER_TIME]);
    for (meter_column_t column = 0; column < METER_VALUES; column++)
        if (columns >> column & 1)
            text_append(&cells, ",%s", meter_column_names[column]);
    char *header = text_finish(&cells);
    if (!spool->header || !text_equal(header, spool->header))
        write_line(spool, header);
    free(header);
}

/* ---- Thinning ---- */

typedef struct {
    meter_reader_t *reader;
    thinning_lines_t lines;
    size_t next; /* of those, while the file is copied */
    output_t output;
    int copied;
    char *header, *copied_header; /* the last of each, or nullptr */
} thinner_t;

static void collect_values(void *context, const meter_line_t *line, err_t *)
{
    thinner_t *thinner = context;
    if (line->has_counters)
        thinning_add(&thinner->lines, line);
}

static void collect_line(void *context, const char *text, place_t place)
{
    thinner_t *thinner = context;
    err_t logged_before = {};
    meter_reader_line(thinner->reader, text, place, collect_values, thinner, &logged_before);
    err_clear(&logged_before);
}

static void copy_text(thinner_t *thinner, const char *text)
{
    fprintf(thinner->output.stream, "%s\n", text); /* output_commit finds a failure */
    thinner->copied++;
}

/* Each pause of a counter brings two headers, so one is copied only for a line that needs it. */
static void copy_header(thinner_t *thinner)
{
    if (!thinner->header ||
        (thinner->copied_header && text_equal(thinner->header, thinner->copied_header)))
        return;
    copy_text(thinner, thinner->header);
    free(thinner->copied_header);
    thinner->copied_header = mem_text(thinner->header);
}

static void copy_line(void *context, const char *text, place_t place)
{
    thinner_t *thinner = context;
    const thinning_lines_t *lines = &thinner->lines;
    while (thinner->next < lines->n && lines->at[thinner->next].number < place.line)
        thinner->next++;
    const thinning_line_t *line = thinner->next < lines->n ? &lines->at[thinner->next] : nullptr;
    bool has_counters = line && line->number == place.line;
    if (text_after(text, "time,")) {
        free(thinner->header);
        thinner->header = mem_text(text);
        return;
    }
    if (has_counters && !line->is_needed)
        return;
    copy_header(thinner);
    copy_text(thinner, text);
}

static void replace_file(spool_t *spool, thinner_t *thinner, err_t *err)
{
    if (!output_open(&thinner->output, spool->path, 0640, err))
        return;
    if (!read_whole(spool, copy_line, thinner, err)) {
        output_discard(&thinner->output);
    } else if (output_commit(&thinner->output, err) && open_locked(spool, err)) {
        spool->lines = thinner->copied;
        forget_header(spool);
    }
}

static void thin(spool_t *spool)
{
    const scenario_t *scenario = spool->metering->scenario;
    thinner_t thinner = {meter_reader_new(scenario, spool->participant)};
    err_t problems = {};
    if (read_whole(spool, collect_line, &thinner, &problems) &&
        thinning_mark(&thinner.lines, &scenario->time, spool->market) >= LINES_PER_THINNING / 10)
        replace_file(spool, &thinner, &problems);
    log_problems(LOG_AT_WARNING, &problems);
    spool->thinned_lines = spool->lines;
    meter_reader_free(thinner.reader);
    vec_free(&thinner.lines);
    free(thinner.header);
    free(thinner.copied_header);
}

/* ---- The spool ---- */

spool_t *spool_open(struct event_base *base, metering_t *metering, uint32_t participant,
                    const char *path, unsigned columns, err_t *err)
{
    spool_t *spool = mem_new(spool_t, 1);
    *spool = (spool_t){base,
                       metering,
                       participant,
                       mem_text(path),
                       .columns = columns,
                       .fd = -1,
                       .reader = meter_reader_new(metering->scenario, participant),
                       .market = INT64_MIN};
    for (meter_column_t column = 0; column < METER_VALUES; column++)
        spool->last[column].value = UNKNOWN;
    if (open_locked(spool, err) && read_whole(spool, take_line, spool, err))
        return spool;
    spool_close(spool);
    return nullptr;
}

void spool_close(spool_t *spool)
{
    if (!spool)
        return;
    if (spool->fd >= 0)
        close(spool->fd);
    meter_reader_free(spool->reader);
    free(spool->path);
    free(spool->header);
    free(spool);
}

/* Of a counter's sound values for one second, only the first counts. */
static bool is_news(const spool_t *spool, meter_column_t column, shown_value_t sample)
{
    shown_value_t last = spool->last[column];
    if (sample.value == UNKNOWN || last.value == UNKNOWN || sample.instant != last.instant)
        return sample.value != UNKNOWN;
    counter_rules_t rules = {.may_fall = column == METER_NET, .longest_gap = 1};
    return sample.value != last.value &&
           (column >= METER_ENERGIES || !count_follows(&rules, (count_t){0, (double)last.value},
                                                       (count_t){1, (double)sample.value}, 0));
}

/* A counter in the first header must cover a slot for it to have a reading, and one in the last is
 * waited for. A source may say nothing of its export until there is some, so that column comes only
 * with its first value. */
static unsigned columns_for(const spool_t *spool, const int64_t of[METER_VALUES], unsigned paused)
{
    unsigned columns = spool->columns & ~paused;
    bool lacks_export = of[METER_EXPORT] == UNKNOWN && spool->last[METER_EXPORT].value == UNKNOWN &&
                        (columns >> METER_IMPORT & 1);
    return columns & ~((unsigned)lacks_export << METER_EXPORT);
}

void spool_add(spool_t *spool, int64_t instant, const int64_t of[METER_VALUES], unsigned paused)
{
    unsigned columns = columns_for(spool, of, paused);
    bytes_t cells = {};
    bool has_news = false;
    text_append(&cells, "%s", calendar_format(&spool->metering->scenario->time.zone, instant).text);
    for (meter_column_t column = 0; column < METER_VALUES; column++) {
        if (!(columns >> column & 1))
            continue;
        bool is_given = is_news(spool, column, (shown_value_t){instant, of[column]});
        has_news |= is_given;
        text_append(&cells, ",%s",
                    is_given ? units_format(of[column], column == METER_EV_PRESENT ? 1 : KWH).text
                             : METER_NOT_READ);
    }
    char *text = text_finish(&cells);
    if (has_news) {
        follow_name(spool);
        write_header(spool, columns);
        write_line(spool, text);
    }
    free(text);
    if (has_news && spool->lines - spool->thinned_lines >= LINES_PER_THINNING)
        thin(spool);
}

void spool_add_gap(spool_t *spool, int64_t instant)
{
    char *text = text_format(GAP_MARK "%s",
                             calendar_format(&spool->metering->scenario->time.zone, instant).text);
    follow_name(spool);
    write_line(spool, text);
    free(text);
}

shown_value_t spool_last(const spool_t *spool, meter_column_t column)
{
    return spool->last[column];
}

void spool_note_market(spool_t *spool, int64_t instant)
{
    spool->market = instant;
}
