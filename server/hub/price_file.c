#include "server/hub/price_file.h"

#include <stdio.h>

#include "common/base/files.h"
#include "common/base/log.h"
#include "common/input/scenario/profiles.h"

/* A file that stops in the middle of a line may stop in the middle of a number. It is taken as it
 * is once it has stood still for this long. */
enum { UNFINISHED_MS = 5 * MINUTE * 1000 };

/* In UTF-16 a zero byte may follow the line's end. */
static bool ends_with_a_line(const char *path)
{
    char last[2] = {0};
    FILE *file = fopen(path, "rbe");
    if (!file)
        return true; /* reading it will say why */
    bool is_read = fseek(file, -2, SEEK_END) == 0 && fread(last, sizeof last, 1, file) == 1;
    fclose(file);
    char end = last[last[1] != '\0'];
    return is_read && (end == '\n' || end == '\r');
}

bool price_file_read(price_file_t *file, const scenario_t *scenario, word_t source, int32_t horizon,
                     numbers_t *prices, err_t *err)
{
    prices->n = 0;
    timing_t time = scenario->time;
    time.open_ended = time.open_ended && !time.endless;
    file->horizon = time.slots = time.open_ended ? LIMIT_SLOTS : horizon;
    if (!(file->series = profiles_series(scenario, source, err)))
        return false;
    char *path = profiles_path(scenario, file->series);
    file->stamp = files_stamp(path);
    bool ends_lines = ends_with_a_line(path);

    arena_t arena = {0};
    const price_t *values = profiles_load_known(scenario, source, true, &time, &arena, err);
    bool ok = values && (files_stamp(path) == file->stamp ||
                         err_add(err, "%s was written to while it was read", path));
    int32_t end = ok ? time.slots : 0;
    while (end > 0 && values[end - 1] == UNSET)
        end--;
    for (int32_t slot = 0; slot < end; slot++)
        vec_push(prices, values[slot]);
    file->ends_lines = ok ? ends_lines : file->ends_lines;
    arena_free(&arena);
    free(path);
    return ok;
}

bool price_file_has_news(price_file_t *file, const scenario_t *scenario, int32_t horizon,
                         int64_t now_ms)
{
    if (!file->series)
        return false;
    char *path = profiles_path(scenario, file->series);
    uint64_t stamp = files_stamp(path);
    bool has_news = stamp != file->stamp;
    if (has_news && stamp != file->unfinished_stamp && file->ends_lines &&
        !ends_with_a_line(path)) {
        log_info("%s stops in the middle of a line, so it is passed over for now", path);
        file->unfinished_stamp = stamp;
        file->unfinished_since_ms = now_ms;
    }
    free(path);
    return (has_news || file->horizon < horizon) &&
           (!stamp || stamp != file->unfinished_stamp ||
            now_ms >= file->unfinished_since_ms + UNFINISHED_MS);
}
