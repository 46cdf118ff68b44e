/* Any bytes as a table: of records, and of series. The first byte chooses the series' keys. A
 * failure must say why, and reading only the period must give what reading everything gives.
 *
 * A changed archive only fails its checksum. So bytes that begin with "xlsx" are taken as the parts
 * of a workbook, with a NUL after each, and are packed here. */

#include "common/base/log.h"
#include "common/input/document/records.h"
#include "common/input/series/recording.h"
#include "common/input/series/series.h"
#include "common/input/time/tzdata.h"
#include "tests/fuzz/fuzz.h"

enum { SLOTS = 8, MOST_TRACKS = 3 };

static void compare_with_load(recording_t *recording, const track_t *track, timing_t time)
{
    err_t *err = recording->err;
    const rates_t *rates = recording_curve(recording, track);
    if (!rates || !recording_check_unit(recording, track))
        return;
    extent_t extent = rates_extent(rates);
    ASSERT(extent.from <= extent.to);
    time.start = extent.from + (rates_repeat(rates) ? 400 * DAY : 0);
    int64_t whole[SLOTS];
    int64_t filled = 0;
    size_t problems = err->count;
    bool ok = rates_resample(rates, &time, whole, &filled, err);
    ASSERT(ok == (err->count == problems));

    arena_t arena = {};
    series_column_t column = {track->name, rates->unit.measure == MEASURE_PRICE};
    bool loaded = series_load(recording->spec, recording->path, &time, &column, 1, &arena, err);
    /* To ask for a column by name can change what is taken for a label. */
    if (ok && loaded && recording->layout.labels.n == 0)
        ASSERT(memcmp(whole, column.values, sizeof whole) == 0);
    arena_free(&arena);
}

static void put_number(bytes_t *bytes, uint32_t number, int size)
{
    for (int i = 0; i < size; i++)
        vec_push(bytes, (uint8_t)(number >> 8 * i));
}

static uint32_t checksum(const uint8_t *data, size_t size)
{
    uint32_t crc = UINT32_MAX;
    for (size_t i = 0; i < 8 * size; i++)
        crc = crc >> 1 ^ ((crc ^ data[i / 8] >> i % 8) & 1 ? 0xedb88320 : 0);
    return ~crc;
}

/* A zip archive without compression. */
static bytes_t pack_workbook(const uint8_t *data, const uint8_t *end)
{
    static const char *const names[] = {
        "xl/workbook.xml", "xl/_rels/workbook.xml.rels", "xl/styles", "xl/strings", "xl/1", "xl/2"};
    bytes_t zip = {}, directory = {};
    for (size_t i = 0; i < COUNT(names); i++) {
        uint32_t size = (uint32_t)strnlen((const char *)data, (size_t)(end - data));
        uint32_t offset = (uint32_t)zip.n, name_size = (uint32_t)strlen(names[i]);
        bytes_append(&zip, "PK\3\4\24\0\0\0\0\0\0\0\41\0", 14);
        put_number(&zip, checksum(data, size), 4);
        put_number(&zip, size, 4);
        put_number(&zip, size, 4);
        put_number(&zip, name_size, 4);
        bytes_append(&directory, "PK\1\2\24\0", 6);
        bytes_append(&directory, zip.at + offset + 4, 26);
        bytes_append(&directory, (uint8_t[10]){}, 10);
        put_number(&directory, offset, 4);
        bytes_append(&directory, names[i], name_size);
        bytes_append(&zip, names[i], name_size);
        bytes_append(&zip, data, size);
        data = MIN(end, data + size + 1);
    }
    uint32_t offset = (uint32_t)zip.n;
    bytes_append(&zip, directory.at, directory.n);
    bytes_append(&zip, "PK\5\6\0\0\0\0", 8);
    put_number(&zip, COUNT(names) << 16 | COUNT(names), 4);
    put_number(&zip, (uint32_t)directory.n, 4);
    put_number(&zip, offset, 4);
    put_number(&zip, 0, 2);
    vec_free(&directory);
    return zip;
}

static void read_series(const char *path, uint8_t keys, err_t *err)
{
    static timing_t time = {.zone_name = "Europe/Berlin", .slots = SLOTS, .slot_ms = 900000};
    if (time.zone.n == 0)
        ASSERT(tzdata_load(time.zone_name, (place_t){}, &time.zone, err));
    series_spec_t spec = {.name = "fuzz",
                          .gaps = keys & 3,
                          .cumulative = keys & 4,
                          .repeat = keys & 8,
                          .stamp = keys & 16 ? STAMP_END : STAMP_UNKNOWN,
                          .unit = keys & 32 ? "kWh" : nullptr,
                          .dates = keys & 128 ? ORDER_MONTH_FIRST : ORDER_UNKNOWN};
    recording_t recording = {&spec, path, &time, .err = err};
    bool ok = recording_read(&recording);
    ASSERT(ok == (err->count == 0));
    for (size_t i = 0; ok && i < MIN(recording.tracks.n, MOST_TRACKS); i++)
        compare_with_load(&recording, &recording.tracks.at[i], time);
    recording_free(&recording);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (size == 0)
        return 0;
    log_open("fuzz", LOG_AT_ERROR);
    bool is_workbook = size > 5 && memcmp(data + 1, "xlsx", 4) == 0;
    bytes_t zip = is_workbook ? pack_workbook(data + 5, data + size) : (bytes_t){};
    const char *path = is_workbook ? fuzz_file(zip.at, zip.n) : fuzz_file(data + 1, size - 1);
    vec_free(&zip);
    err_t err = {};
    arena_t arena = {};
    bool ok = records_read(&arena, path, "name", 100, &err) != nullptr;
    ASSERT(ok == (err.count == 0));
    arena_free(&arena);
    err_clear(&err);
    read_series(path, data[0], &err);
    err_clear(&err);
    return 0;
}
