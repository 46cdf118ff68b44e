/* Files of official readings. The run has eight slots of 15 minutes from 12:00 on 1 June 2024 in
 * Berlin. A result is written as meter@first_slot and each net in kWh, with _ for a gap. */

#include <unistd.h>

#include "common/base/log.h"
#include "common/base/text.h"
#include "common/input/readings/join.h"
#include "common/input/time/tzdata.h"
#include "tests/unit/test.h"

#define AT "2024-06-01T"
#define PLAIN ((series_spec_t){})
#define IN_KWH ((series_spec_t){.unit = "kWh"})
#define COUNTERS ((series_spec_t){.cumulative = true})

static err_t warnings;

static void take_warning(void *context, log_level_t, const char *text)
{
    err_add(context, "%s", text);
}

static bool read_bytes(readings_file_t *file, series_spec_t spec, const char *bytes, size_t size,
                       err_t *err)
{
    timing_t time = {
        .start = 1717236000, .zone_name = "Europe/Berlin", .slots = 8, .slot_ms = 900000};
    assert_true(tzdata_load(time.zone_name, (place_t){}, &time.zone, err));
    int ends[2];
    assert_int_equal(pipe(ends), 0);
    assert_int_equal(write(ends[1], bytes, size), size);
    close(ends[1]);
    char *path = text_format("/dev/fd/%d", ends[0]);
    spec.file = path;
    err_clear(&warnings);
    log_sink_t before = log_redirect((log_sink_t){take_warning, &warnings});
    readings_file_t only;
    *file = (readings_file_t){};
    bool ok =
        readings_file_read(&only, &spec, &time, err) && readings_join(file, &only, 1, &time, err);
    readings_file_free(&only);
    log_redirect(before);
    close(ends[0]);
    free(path);
    vec_free(&time.zone);
    return ok;
}

static char *describe(const readings_file_t *file)
{
    bytes_t text = {};
    vec_each (meter, &file->meters) {
        text_append(&text, "%s%s@%d", text.n ? "; " : "", meter->meter, meter->first_slot);
        vec_each (reading, &meter->readings) {
            if (reading->net == UNKNOWN)
                text_append(&text, " _");
            else
                text_append(&text, " %.9g", (double)reading->net / KWH);
            if (reading->demand != UNKNOWN)
                text_append(&text, "d%.9g", (double)reading->demand / KWH);
            if (reading->generation != UNKNOWN)
                text_append(&text, "g%.9g", (double)reading->generation / KWH);
            assert_true(reading->imported == UNKNOWN || reading->imported >= MAX(0, reading->net));
            assert_true(reading->baseline == UNKNOWN && reading->charge == UNKNOWN);
        }
    }
    if (file->before_start || file->after_end)
        text_append(&text, "; %d before, %d after", (int)file->before_start, (int)file->after_end);
    return text_finish(&text);
}

static void assert_bytes_read(series_spec_t spec, const char *bytes, size_t size,
                              const char *result)
{
    readings_file_t file;
    err_t err = {};
    if (!read_bytes(&file, spec, bytes, size, &err))
        fail_msg("instead of %s: %s", result, err_text(&err));
    char *text = describe(&file);
    assert_string_equal(text, result);
    free(text);
    readings_file_free(&file);
}

static void assert_reads(series_spec_t spec, const char *text, const char *result)
{
    assert_bytes_read(spec, text, strlen(text), result);
}

static void assert_refused(series_spec_t spec, const char *text, const char *cause)
{
    readings_file_t file;
    err_t err = {};
    if (read_bytes(&file, spec, text, strlen(text), &err))
        fail_msg("instead of '%s': %s", cause, describe(&file));
    assert_int_equal(file.meters.n, 0);
    assert_says(&err, cause);
}

TEST(readings_of_slots_keep_their_meters_and_gaps)
{
    static const char *const headings[] = {"participant", "meter", "Meter ID", "Zählpunkt", "id"};
    for (size_t i = 0; i < COUNT(headings); i++) {
        char *text = text_format("slot,%s,net_kwh\n" AT "13:00,00123,-2\n" AT "12:15,00123,0.5\n" AT
                                 "12:00,7,1\n" AT "12:30,00123,\n" AT "12:15,00123,0.50",
                                 headings[i]);
        assert_reads(PLAIN, text, "00123@1 0.5 _ _ -2; 7@0 1");
        free(text);
    }
    assert_reads(PLAIN, AT "12:30,1.5", "@2 1.5");
    assert_reads(PLAIN,
                 "slot,import_kwh,export_kwh,demand_kwh,generation_kwh,charge_kwh\n" AT
                 "12:00,1,0.25,3,2.25,4\n" AT "12:15,1,,,,\n" AT "12:30,0,2,,,\n",
                 "@0 0.75d3g2.25 _ -2");
}

TEST(readings_of_an_exported_run_are_its_last_postings)
{
    assert_reads(PLAIN,
                 "slot,participant,posting,net_kwh\n" AT "12:00,'=a,1,3\n" AT "12:00,'=a,0,2\n" AT
                 "12:15,'=a,0,1\n",
                 "=a@0 3 1");
}

/* `result` has import/export for each slot of the only meter, or the net if that is all. */
static void assert_registers(series_spec_t spec, const char *text, const char *result)
{
    readings_file_t file;
    err_t err = {};
    if (!read_bytes(&file, spec, text, strlen(text), &err))
        fail_msg("instead of %s: %s", result, err_text(&err));
    ASSERT(file.meters.n == 1);
    bytes_t shown = {};
    vec_each (reading, &file.meters.at[0].readings) {
        if (reading->imported == UNKNOWN)
            text_append(&shown, " %.9g", (double)reading->net / KWH);
        else
            text_append(&shown, " %.9g/%.9g", (double)reading->imported / KWH,
                        (double)(reading->imported - reading->net) / KWH);
    }
    char *registers = text_finish(&shown);
    assert_string_equal(registers + 1, result);
    free(registers);
    readings_file_free(&file);
}

TEST(readings_keep_both_registers)
{
    static const char *const files[] = {
        "slot,import_kwh,export_kwh\n" AT "12:00,1,0.25\n" AT "12:15,0.5,2\n",
        "start,Bezug kWh,Einspeisung kWh\n" AT "12:00,1,0.25\n" AT "12:15,0.5,2\n",
        "start,meter,direction,kWh\n" AT "12:00,a,import,1\n" AT "12:00,a,export,0.25\n" AT
        "12:15,a,import,0.5\n" AT "12:15,a,export,2\n",
        "time,import_kwh,export_kwh\n" AT "12:00,500,800\n" AT "12:15,501,800.25\n" AT
        "12:30,501.5,802.25\n",
        "start,import kW,export kW\n" AT "12:00,12,0\n" AT "12:05,0,3\n" AT "12:10,0,0\n" AT
        "12:15,0,12\n" AT "12:20,6,0\n" AT "12:25,0,12\n",
        "slot,import_kwh,export_kwh\n" AT "12:00,1,0.25\n" AT "12:15,0.5,2\nslot,net_kwh\n" AT
        "12:15,-1.5\n",
    };
    for (size_t i = 0; i < COUNT(files); i++)
        assert_registers(PLAIN, files[i], "1/0.25 0.5/2");
    assert_registers(COUNTERS,
                     "time,1.8.0 kWh,2.8.0 kWh\n" AT "12:00,500,800\n" AT "12:30,502,801\n",
                     "1/0.5 1/0.5");
    assert_refused(PLAIN, "slot,import_kwh,export_kwh\n" AT "12:00,1,0\n" AT "12:00,2,1\n",
                   "conflicts with line 2");
}

TEST(readings_of_one_direction_have_zero_in_the_other_register)
{
    assert_registers(PLAIN, "slot,import_kwh\n" AT "12:00,2\n" AT "12:15,1\n", "2/0 1/0");
    assert_registers(PLAIN, "slot,export_kwh\n" AT "12:00,2\n" AT "12:15,1\n", "0/2 0/1");
    assert_registers(PLAIN, "start,export kWh\n" AT "12:00,2\n" AT "12:15,1\n", "0/2 0/1");
}

TEST(readings_of_a_net_have_no_registers)
{
    assert_registers(PLAIN, "slot,net_kwh\n" AT "12:00,2\n" AT "12:15,-1\n", "2 -1");
    assert_registers(PLAIN, "start,kWh\n" AT "12:00,2\n" AT "12:05,-1\n" AT "12:10,0.5\n", "1.5");
}

#define ALL_THREE "slot,posting,net_kwh,import_kwh,export_kwh\n"

TEST(readings_may_have_registers_beside_their_net)
{
    assert_registers(PLAIN,
                     ALL_THREE AT "12:00,0,0.75,1,0.25\n" AT "12:15,0,-1,,\n" AT "12:30,0,,2,3\n" AT
                                  "12:45,0,1,2,1\n" AT "12:45,1,1,,\n" AT
                                  "13:00,0,-0.333,0.333,0.667\n",
                     "1/0.25 -1 2/3 1 0.333/0.666");
    assert_refused(PLAIN, ALL_THREE AT "12:00,0,1,2,0.5\n",
                   ":2: net_kwh is 1, but import_kwh less export_kwh is 1.5");
    assert_refused(PLAIN, ALL_THREE AT "12:00,0,1,2,\n", ":2: beside net_kwh, give both");
}

TEST(readings_warn_of_a_direction_without_values)
{
    assert_reads(PLAIN, "slot,import_kwh,export_kwh\n,kWh,kWh\n" AT "12:00,2,\n" AT "12:15,1,\n",
                 "@0 2 1");
    assert_says(&warnings, "counts as zero");
    assert_reads(PLAIN, "start,import_kwh,export_kwh\n,kWh,kWh\n" AT "12:00,2,\n" AT "12:15,1,\n",
                 "@0 2 1");
    assert_says(&warnings, "counts as zero");
}

TEST(readings_outside_the_run_are_counted)
{
    const char *result = "a@0 2; b@7 4; 1 before, 2 after";
    const char *rows =
        AT "11:45,a,3\n" AT "12:00,a,2\n" AT "13:45,b,4\n" AT "14:00,b,1\n" AT "14:15,b,5\n";
    for (int i = 0; i < 2; i++) {
        char *text = text_format("%s\n%s", i ? "slot,meter,net_kwh" : "start,meter,kWh", rows);
        assert_reads(PLAIN, text, result);
        free(text);
    }
}

TEST(readings_of_counters_are_the_same_in_both_kinds_of_file)
{
    /* 12:30 is missing, and the meter shows zeros at 13:15. */
    const char *rows = AT "12:00,m,5000,800\n" AT "12:15,m,5001,800\n" AT "12:45,m,5002,803\n" AT
                          "13:00,m,5004,803\n" AT "13:15,m,0,0\n" AT "13:30,m,5005,803\n" AT
                          "13:45,m,5006,803.5\n";
    for (int i = 0; i < 2; i++) {
        char *text = text_format(
            "%s\n%s",
            i ? "time,meter,import_kwh,export_kwh" : "Zeit,Zähler,1.8.0 (kWh),2.8.0 (kWh)", rows);
        assert_reads(i ? PLAIN : COUNTERS, text, "m@0 1 -1 -1 2 0.5 0.5 0.5");
        assert_says(&warnings, "at 0 kWh is left out");
        free(text);
    }
}

TEST(readings_leave_out_the_slot_of_a_new_meter)
{
    const char *rows = AT "12:00,5000,10\n" AT "12:15,5001,10\n" AT "12:30,5002,10\n" AT
                          "12:45,3,10\n" AT "13:00,5,10\n" AT "13:15,7,10\n" AT "13:30,9,10\n";
    for (int i = 0; i < 2; i++) {
        char *text = text_format(
            "%s\n%s", i ? "time,import_kwh,export_kwh" : "Zeit,Bezug kWh,Einspeisung kWh", rows);
        assert_reads(COUNTERS, text, "@0 1 1 _ 2 2 2");
        assert_says(&warnings, "begins anew");
        free(text);
    }
}

TEST(readings_of_counters_may_come_newest_first)
{
    assert_reads(PLAIN, "time,net_kwh\n" AT "12:30,899\n" AT "12:15,902\n" AT "12:00,900\n",
                 "@0 2 -3");
}

TEST(readings_headed_as_counters_must_show_what_they_are)
{
    const char *swinging = AT "12:00,0.5\n" AT "12:15,0.25\n" AT "12:30,1\n" AT "12:45,0.75\n";
    char *text = text_format("time,import_kwh\n%s", swinging);
    assert_reads(PLAIN, text, "@0 0.5 0.25 1 0.75");
    free(text);
    text = text_format("time,net_kwh\n%s", swinging);
    assert_refused(PLAIN, text,
                   ":2: the values of column 'net_kwh' do not show whether they are counters");
    assert_reads(COUNTERS, text, "@0 -0.25 0.75 -0.25");
    assert_reads((series_spec_t){.stamp = STAMP_END}, text, "@0 0.25 1 0.75; 1 before, 0 after");
    free(text);
    assert_refused(PLAIN, "time,import_kwh\n" AT "12:00,2\n" AT "12:15,2\n", "--cumulative");
    assert_refused(IN_KWH, "time,a\n" AT "12:00,5000\n" AT "12:15,5001\n", "give --cumulative");
    assert_refused(PLAIN, AT "12:00,5000\n" AT "12:15,5001\n", "has no header");
    assert_refused(PLAIN, AT "12:00,2\n" AT "13:00,1\n", "has no header");
    assert_refused(PLAIN, AT "12:00,2,1\n", "third column");
}

TEST(readings_in_columns_are_resampled)
{
    assert_reads(PLAIN, "time,00123 (kW),green power [W]\n" AT "12:00,4,\n" AT "13:00,-2,1000\n",
                 "00123@0 1 1 1 1 -0.5 -0.5 -0.5 -0.5; green power@4 0.25 0.25 0.25 0.25");
    assert_reads(IN_KWH,
                 "time,pv,Block A\n" AT "12:00,1,1\n" AT "12:05,2,1\n" AT "12:10,1,1\n" AT
                 "12:15,1,N/A\n" AT "12:20,0,1\n" AT "12:25,1,1\n" AT "12:30,1,1\n",
                 "pv@0 4 2; Block A@0 3");
}

TEST(readings_pair_the_directions_of_a_meter)
{
    static const char *const pairs[][3] = {
        {"house-01 import", "house-01 export", "house-01"},
        {"Import_house-01", "Export_house-01", "house-01"},
        {"pv-01 grid import (kWh)", "pv-01 feed-in (kWh)", "pv-01"},
        {"00123 1-1:1.29.0", "00123 1-1:2.29.0", "00123"},
        {"Haus 1/Bezug", "Haus 1/Lieferung", "Haus 1"},
        {"Verbrauch", "Einspeisung", ""},
        {"import_kwh", "Einspeisung", ""},
        {"A+", "A-", ""},
    };
    for (size_t i = 0; i < COUNT(pairs); i++) {
        char *text = text_format("time,%s,%s\n" AT "12:00,2,0.5\n" AT "12:15,1,\n" AT "12:30,0,3\n",
                                 pairs[i][0], pairs[i][1]);
        char *result = text_format("%s@0 1.5 _ -3", pairs[i][2]);
        assert_reads(IN_KWH, text, result);
        free(text);
        free(result);
    }
}

TEST(readings_in_long_tables_are_named_by_their_label)
{
    assert_reads(PLAIN,
                 "Zählpunkt;Kunde;OBIS;Zeit;Wert (kWh)\n"
                 "AT0010000000000000001000001234567;A;1.8.0;01.06.2024 12:00;1,5\n"
                 "AT0010000000000000001000001234567;A;1.8.0;01.06.2024 12:15;0\n"
                 "AT0010000000000000001000001234567;A;2.8.0;01.06.2024 12:00;0,25\n"
                 "AT0010000000000000001000001234567;A;2.8.0;01.06.2024 12:15;2\n"
                 "007;B;2.8.0;01.06.2024 12:15;1\n007;B;2.8.0;01.06.2024 12:30;3\n",
                 "AT0010000000000000001000001234567@0 1.25 -2; 007@1 -1 -3");
    assert_reads(PLAIN, "start,meter,Einspeisung kWh\n" AT "12:00,00123,2\n" AT "12:15,00123,1\n",
                 "00123@0 -2 -1");
    assert_reads(PLAIN,
                 "id,start,direction,kWh,volts\nx," AT "12:00,export,2,230\nx," AT
                 "12:15,export,1,229\n",
                 "x@0 -2 -1");
    assert_says(&warnings, "'volts' is passed over");
    assert_reads(IN_KWH, "meter,date,12:00,12:15,12:30\n01,2024-06-01,2,,1\n02,2024-06-01,0,3,1\n",
                 "01@0 2 _ 1; 02@0 0 3 1");
}

TEST(readings_take_encodings_marks_and_zones)
{
    const char *text =
        "Export of 2 June\r\nslot;net_kwh\r\n01.06.2024 12:00;1,125\r\n01.06.2024 12:15;0,5";
    bytes_t wide = {};
    bytes_append(&wide, "\xff\xfe", 2);
    for (const char *letter = text; *letter; letter++)
        bytes_append(&wide, (char[]){*letter, 0}, 2);
    assert_bytes_read(PLAIN, (const char *)wide.at, wide.n, "@0 1.125 0.5");
    vec_free(&wide);
    assert_reads((series_spec_t){.zone = "UTC"}, "\xef\xbb\xbfslot,net_kwh\n" AT "10:15,1", "@1 1");
    assert_reads(PLAIN, "Time zone: UTC\nslot,net_kwh\n" AT "10:15,1", "@1 1");
    assert_refused(PLAIN, "slot;net_kwh\n" AT "12:00;1.125\n", "--decimal");
    assert_reads((series_spec_t){.decimal = DECIMAL_POINT}, "slot;net_kwh\n" AT "12:00;1.125\n",
                 "@0 1.125");
    assert_refused(PLAIN, "slot,net_kwh\n06/01/2024 12:00,1\n", "--dates");
    assert_reads((series_spec_t){.dates = ORDER_MONTH_FIRST}, "slot,net_kwh\n06/01/2024 12:00,1\n",
                 "@0 1");
}

/* On 27 October the clocks show 02:00 to 02:45 twice, with other values. */
TEST(readings_in_the_repeated_hour_are_all_counted)
{
    for (int i = 0; i < 2; i++) {
        bytes_t text = {};
        text_append(&text, "%s,net_kwh\n", i ? "slot" : "start");
        for (int quarter = 0; quarter < 8; quarter++)
            text_append(&text, "2024-10-27 02:%02d,%d\n", quarter % 4 * 15, quarter % 3);
        char *lines = text_finish(&text);
        assert_reads(PLAIN, lines, "@0; 0 before, 8 after");
        free(lines);
    }
}

TEST(readings_that_are_wrong_fail_with_their_line)
{
    static const char *const cases[][2] = {
        {"", "the file is empty"},
        {"slot,net_kwh\n", "no rows of data"},
        {"slot,net_kwh\n" AT "12:00,1\n" AT "12:15,x\n", ":3: net_kwh is 'x'"},
        {"slot,net_kwh\n" AT "12:00,1\n" AT "12:15", ":3: net_kwh is ''"},
        {"slot,net_kwh\n" AT "12:00,1\n" AT "12:20,1\n", ":3: no slot starts"},
        {"slot,net_kwh\n" AT "12:00,1\n" AT "12:00,2\n", ":3: there are two values"},
        {"slot,meter,net_kwh\n" AT "12:00,a,1\n" AT "12:15,,2\n", ":3: the line does not name"},
        {"slot,import_kwh,exprt_kwh\n" AT "12:00,1,2\n", ":1: unknown column 'exprt_kwh'"},
        {"time,import_kwh\n" AT "12:00,500\n" AT "12:15,x\n" AT "12:30,502\n",
         ":3: import_kwh is 'x'"},
        {"time,import_kwh\n" AT "12:00,500\n" AT "12:15,501\n" AT "12:15,502\n",
         "conflicts with line 3"},
        {"time,a\n" AT "12:00,2\n" AT "12:15,1\n", "(--unit)"},
        {"time,Block K Wh\n" AT "12:00,2\n" AT "12:15,1\n", "(--unit)"},
        {"id,direction,time,kWh\nx,out," AT "12:00,2\nx,out," AT "12:15,1\n", "not understood"},
        {"time,EUR/MWh\n" AT "12:00,2\n" AT "12:15,1\n", "holds prices"},
        {"time,kWh\n12:00,2\n12:15,1\n", "no dates"},
        {"time,kWh\n" AT "12:00,2\n" AT "12:15,1\n" AT "12:15,3\n",
         ":4: column 'kWh' has two values"},
        {"time,kWh\n" AT "09:00,2\n" AT "09:05,1\n" AT "09:10,1\n" AT "09:15,x\n",
         ":5: column 'kWh' at"},
        {"time,kWh\n" AT "12:00,2\nnoon,1\n" AT "12:30,1\n" AT "12:45,1\n",
         ":3: 'noon' is not a time"},
        {"time,kWh\n" AT "12:00,2\n" AT "12:15,1\n2024-06-0", ":4: '2024-06-0' is not a time"},
        {"time,kWh\n" AT "12:00,2\n" AT "13:45,1\n", "how long each value lasts"},
        {"start,export kWh\n" AT "12:00,2\n" AT "12:15,-1\n",
         ":3: column 'export kWh' is negative"},
        {"start,delivered kWh\n" AT "12:00,2\n" AT "12:15,1\n", "does not show its direction"},
        {"start,load kWh,pv kWh\n" AT "12:00,2,1\n" AT "12:15,1,1\n", "all that was generated"},
        {"start,1.8.0 kWh,Bezug kWh\n" AT "12:00,2,1\n" AT "12:15,1,1\n", "the same of one meter"},
        {"customer,site,start,kWh\nx,y," AT "12:00,2\nx,y," AT "12:15,1\n", "with --id"},
    };
    for (size_t i = 0; i < COUNT(cases); i++)
        assert_refused(PLAIN, cases[i][0], cases[i][1]);
    assert_refused((series_spec_t){.unit = "kW"}, "slot,net_kwh\n" AT "12:00,1\n",
                   "--unit does not fit");
    err_clear(&warnings);
}
