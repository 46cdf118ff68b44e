#include "lab/generate/start.h"

#include <strings.h>
#include <time.h>

#include "common/input/time/when.h"
#include "common/model/units.h"

typedef enum { START_TODAY, START_TOMORROW, START_NOW, START_GIVEN } start_word_t;

enum { QUARTER = 15 * MINUTE };

static start_word_t word_of(const call_t *call)
{
    static const char *const words[] = {"today", "tomorrow", "now"};
    start_word_t word = START_TODAY;
    while (word < START_GIVEN && strcasecmp(call_value(call, "start", ""), words[word]) != 0)
        word++;
    return word;
}

bool start_is_live(const call_t *call)
{
    return word_of(call) != START_GIVEN;
}

bool start_read(call_t *call, const char *fallback, const zone_t *zone, int64_t *instant)
{
    start_word_t word = word_of(call);
    if (word == START_GIVEN) {
        call->wrong = !when_parse_instant(call_value(call, "start", fallback), zone,
                                          (place_t){"--start", 0}, instant, &call->err);
        return !call->wrong;
    }
    int64_t now = time(nullptr);
    int64_t day = divide_down(zone_local(zone, now), DAY) + (word == START_TOMORROW);
    int64_t midnights[2]; /* where the clocks skip it, the first is the moment at which they do */
    zone_instants(zone, day * DAY, midnights);
    *instant = word == START_NOW ? divide_down(now, QUARTER) * QUARTER : midnights[0];
    return true;
}
