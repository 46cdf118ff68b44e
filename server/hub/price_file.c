#include "server/hub/price_file.h"

#include <stdio.h>

#include "common/base/files.h"
#include "common/input/scenario/profiles.h"

/* In UTF-16 a zero byte may follow the line's end. */
static bool ends_with_a_line(const char *path)
{
    char last[2] = {};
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
    const struct series_spec *series = profiles_series(scenario, source, err);
    file->ends_lines &= series == file->series;
    if (!(file->series = series))
        return false;
    char *path = profiles_path(scenario, file->series);
    file->stamp = files_stamp(path);
    bool ends_lines = ends_with_a_line(path);

    arena_t arena = {};
    const price_t *values = nullptr;
    if (file->ends_lines && !ends_lines)
        err_add(err, "%s stops in the middle of a line, so it seems to be half written", path);
    else
        values = profiles_load_known(scenario, source, true, &time, &arena, err);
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

bool price_file_has_news(const price_file_t *file, const scenario_t *scenario, int32_t horizon)
{
    if (!file->series)
        return false;
    char *path = profiles_path(scenario, file->series);
    bool has_changed = files_stamp(path) != file->stamp;
    free(path);
    return has_changed || file->horizon < horizon;
}
