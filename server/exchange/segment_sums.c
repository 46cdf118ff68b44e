#include "server/exchange/segment_sums.h"

#include "common/base/json.h"

void segment_sums_take(segment_sums_t *sums, const segment_t *segment)
{
    sums->count++;
    sums->signals += segment->signals;
    sums->rounds += segment->number == 0 ? segment->area_rounds : 0;
    sums->unmet += segment->unmet;
    if (segment->qoe != UNKNOWN) {
        sums->rated++;
        sums->qoe += segment->qoe;
    }
    for (size_t i = 0; i < segment->n; i++)
        sums->dropped += segment->members[i].drop != DROP_NONE;
}

void segment_sums_put(json_t *json, const segment_sums_t *sums)
{
    json_put(json, "segment_count", json_integer(sums->count));
    json_put(json, "signals", json_integer(sums->signals));
    json_put(json, "rounds", json_integer(sums->rounds));
    json_put_ratio(json, "qoe", (double)sums->qoe / RATIO_ONE, (double)sums->rated);
    json_put(json, "players_dropped", json_integer(sums->dropped));
    json_put(json, "unmet_kwh", json_amount(sums->unmet, KWH));
}
