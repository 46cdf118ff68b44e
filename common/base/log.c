#include "common/base/log.h"

#include <stdio.h>
#include <unistd.h>

#include "common/base/text.h"

enum { BAR_WIDTH = 30 };

const char *const log_level_names[] = {"error", "warning", "info", "debug", nullptr};

static const char *program_name = "lem";
static log_level_t threshold = LOG_AT_INFO;
static int shown_percent = -1; /* of the bar on the screen, or -1 */

static thread_local log_sink_t thread_sink;

log_sink_t log_redirect(log_sink_t sink)
{
    log_sink_t before = thread_sink;
    thread_sink = sink;
    return before;
}

void log_open(const char *program, log_level_t level)
{
    program_name = program;
    threshold = level;
}

static void erase_bar(void)
{
    if (shown_percent < 0)
        return;
    fputs("\r\033[K", stderr);
    shown_percent = -1;
}

bool log_shows(log_level_t level)
{
    return level <= threshold;
}

static void print_line(log_level_t level, const char *text)
{
    erase_bar();
    if (level == LOG_AT_INFO)
        fprintf(stderr, "%s: %s\n", program_name, text);
    else
        fprintf(stderr, "%s: %s: %s\n", program_name, log_level_names[level], text);
}

void log_write(log_level_t level, const char *format, ...)
{
    if (!thread_sink.take && !log_shows(level))
        return;
    va_list arguments;
    va_start(arguments, format);
    char *text = text_vformat(format, arguments);
    va_end(arguments);
    text_disarm(text);
    if (thread_sink.take)
        thread_sink.take(thread_sink.context, level, text);
    else
        print_line(level, text);
    free(text);
}

void log_problems(log_level_t level, err_t *err)
{
    vec_each (line, &err->lines)
        log_write(level, "%s", *line);
    if (err_left_out(err))
        log_write(level, "and %zu more", err_left_out(err));
    err_clear(err);
}

void log_progress(const char *label, int64_t done, int64_t total)
{
    if (done >= total) {
        erase_bar();
        return;
    }
    int percent = (int)(100 * MAX(done, 0) / total);
    if (percent == shown_percent || !isatty(STDERR_FILENO))
        return;
    char bar[BAR_WIDTH + 1] = {};
    for (int i = 0; i < BAR_WIDTH; i++)
        bar[i] = i < percent * BAR_WIDTH / 100 ? '#' : '.';
    fprintf(stderr, "\r%s [%s] %3d%%\033[K", label, bar, percent);
    shown_percent = percent;
}
