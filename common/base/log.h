/* Messages and progress on standard error. Control characters never get through. */
#pragma once

#include "common/base/err.h"

typedef enum { LOG_AT_ERROR, LOG_AT_WARNING, LOG_AT_INFO, LOG_AT_DEBUG } log_level_t;

/* The levels' names, then nullptr. */
extern const char *const log_level_names[];

/* `program` begins each line; what is less urgent than `level` is dropped. */
void log_open(const char *program, log_level_t level);

bool log_shows(log_level_t level);

/* Takes the messages of one thread in place of standard error, whatever their level. */
typedef struct {
    void (*take)(void *context, log_level_t level, const char *text);
    void *context;
} log_sink_t;

/* Sets the calling thread's sink, and returns the one before. A zeroed one is standard error. */
log_sink_t log_redirect(log_sink_t sink);

void log_write(log_level_t level, const char *format, ...) PRINTF(2, 3);
#define log_error(...) log_write(LOG_AT_ERROR, __VA_ARGS__)
#define log_warning(...) log_write(LOG_AT_WARNING, __VA_ARGS__)
#define log_info(...) log_write(LOG_AT_INFO, __VA_ARGS__)
#define log_debug(...) log_write(LOG_AT_DEBUG, __VA_ARGS__)

/* Writes every line of `err`, and clears it. */
void log_problems(log_level_t level, err_t *err);

/* Draws a bar if standard error is a terminal, and takes it away once `done` reaches `total`. */
void log_progress(const char *label, int64_t done, int64_t total);
