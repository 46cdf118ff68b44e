#include "common/model/units.h"

#include <inttypes.h>
#include <stdio.h>

decimal_t units_format(int64_t amount, int64_t unit)
{
    decimal_t out;
    uint64_t size = amount < 0 ? -(uint64_t)amount : (uint64_t)amount;
    uint64_t place = (uint64_t)unit;
    int length =
        snprintf(out.text, sizeof out.text, "%s%" PRIu64, amount < 0 ? "-" : "", size / place);
    uint64_t rest = size % place;
    if (rest)
        out.text[length++] = '.';
    for (; rest; rest %= place) {
        place /= 10;
        out.text[length++] = (char)('0' + rest / place);
    }
    out.text[length] = '\0';
    return out;
}
