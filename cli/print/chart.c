#include "cli/print/chart.h"

#include <stdio.h>

enum { ROWS = 6, WIDTH = 72, LABEL_WIDTH = 10, EIGHTHS = 8 };

void chart_print(const int64_t *values, const timing_t *time, int64_t unit)
{
    static const char *const blocks[] = {" ", "▁", "▂", "▃", "▄", "▅", "▆", "▇", "█"};
    int64_t slots = time->slots;
    int width = slots <= WIDTH ? (int)(WIDTH / slots * slots) : WIDTH;
    double bars[WIDTH] = {};
    double low = 0;
    double high = 0;
    for (int i = 0; i < width; i++) {
        int64_t first = i * slots / width;
        int64_t end = MAX(first + 1, (i + 1) * slots / width);
        for (int64_t slot = first; slot < end; slot++)
            bars[i] += units_in(values[slot], unit) / (double)(end - first);
        low = MIN(low, bars[i]);
        high = MAX(high, bars[i]);
    }
    for (int row = ROWS - 1; row >= 0; row--) {
        if (row == ROWS - 1 || row == 0)
            printf("%*.4g ┤", LABEL_WIDTH, row ? high : low);
        else
            printf("%*s │", LABEL_WIDTH, "");
        for (int i = 0; i < width; i++) {
            int64_t height =
                high > low ? portable_round((bars[i] - low) / (high - low) * ROWS * EIGHTHS) : 0;
            fputs(blocks[CLAMP(height - row * EIGHTHS, 0, EIGHTHS)], stdout);
        }
        putchar('\n');
    }
    stamp_t from = calendar_format(&time->zone, time->start);
    stamp_t to = calendar_format(&time->zone, timing_slot_start(time, slots));
    printf("%*s  %-*.16s%.16s\n", LABEL_WIDTH, "", width - 16, from.text, to.text);
}
