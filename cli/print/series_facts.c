#include "cli/print/series_facts.h"

#include "common/base/tabular.h"
#include "common/base/text.h"

enum { MOST_LISTED = 40 };

static const char *text_at(const json_t *object, const char *key)
{
    const char *text = json_text_at(object, key);
    return text ? text : "";
}

PRINTF(2, 3) static void print_fact(const char *label, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    char *text = text_vformat(format, arguments);
    va_end(arguments);
    text_disarm(text);
    printf("%-10s %s\n", label, text);
    free(text);
}

static bool is(const json_t *object, const char *key, const char *text)
{
    return text_equal(text_at(object, key), text);
}

static void print_times(const json_t *file)
{
    const char *title = text_at(file, "title_date"), *dates = text_at(file, "dates");
    const char *reason = text_at(file, "stamp_reason");
    print_fact(
        "Time", "%s '%s'%s%s%s", *title ? "the title's date," : "column",
        *title ? title : text_at(file, "time_column"), *dates ? ", " : "", dates,
        json_is_true(json_object_get(file, "typical_year"))  ? "; a typical year, which repeats"
        : json_is_true(json_object_get(file, "typical_day")) ? "; a typical day, which repeats"
                                                             : "");
    if (json_is_true(json_object_get(file, "cumulative")))
        print_fact("Stamps", "readings of a meter");
    else if (*text_at(file, "stamp"))
        print_fact("Stamps", "each is its interval's %s%s%s", text_at(file, "stamp"),
                   *reason ? ", as " : "", reason);
    print_fact("Zone", "%s%s", text_at(file, "zone"),
               is(file, "zone_from", "stamps")   ? " is for display; each stamp has its own offset"
               : is(file, "zone_from", "series") ? ", as given"
               : is(file, "zone_from", "file")
                   ? ", as the file says"
                   : " is assumed, as the file does not say; give --zone if its times are local");
}

void series_facts_print_file(const json_t *file)
{
    print_fact("File", "%s", text_at(file, "file"));
    if (*text_at(file, "part"))
        print_fact(is(file, "format", "xlsx") ? "Sheet" : "Unpacked", "%s", text_at(file, "part"));
    if (is(file, "format", "CSV")) {
        print_fact("Encoding", "%s", text_at(file, "encoding"));
        print_fact("Separator", "%s, with a decimal %s", text_at(file, "separator"),
                   text_at(file, "decimal"));
    } else {
        print_fact("Format", "%s", text_at(file, "format"));
    }
    print_fact("Shape", "%s",
               is(file, "shape", "long")   ? "long, a row for each series and time"
               : is(file, "shape", "days") ? "a row for each day"
                                           : "a column for each series");
    print_times(file);
}

void series_facts_print_one(const json_t *facts)
{
    print_fact("Column", "%s", text_at(facts, "column"));
    const json_t *registers = json_object_get(facts, "registers");
    for (size_t i = 0; i < json_array_size(registers); i++)
        print_fact(i ? "" : "Sum of", "%s", json_string_value(json_array_get(registers, i)));
    if (!json_object_get(facts, "step"))
        return;
    print_fact("Unit", "%s",
               json_object_get(facts, "unit") ? text_at(facts, "unit") : "not stated");
    print_fact("Step", "%s", text_at(facts, "step"));
    if (json_object_get(facts, "from"))
        print_fact("Covers", "%s to %s", text_at(facts, "from"), text_at(facts, "to"));
    if (json_number_at(facts, "gaps") > 0)
        print_fact("Gaps", "%.0f missing in the file%s%s", json_number_at(facts, "gaps"),
                   *text_at(facts, "first_gap") ? ", the first at " : "",
                   text_at(facts, "first_gap"));
    else
        print_fact("Gaps", "none");
    if (json_number_at(facts, "resets") > 0)
        print_fact("Resets", "%.0f, where the reading falls or leaps",
                   json_number_at(facts, "resets"));
    if (json_number_at(facts, "left_out") > 0)
        print_fact("Left out", "%.0f of the readings, which their neighbours contradict",
                   json_number_at(facts, "left_out"));
    if (json_number_at(facts, "faults") > 0)
        print_fact("Faults", "%.0f, such as conflicting rows or cells that are not numbers",
                   json_number_at(facts, "faults"));
    if (!json_object_get(facts, "slot_count"))
        return;
    bool is_price = json_object_get(facts, "mean_price") != nullptr;
    print_fact("Period", "%s to %s, %.0f slots of %s", text_at(facts, "start"),
               text_at(facts, "end"), json_number_at(facts, "slot_count"), text_at(facts, "slot"));
    if (json_object_get(facts, "mean_temperature"))
        print_fact("Mean", "%.2f °C", json_number_at(facts, "mean_temperature"));
    else if (is_price)
        print_fact("Mean", "%.4f ct/kWh", json_number_at(facts, "mean_price"));
    else
        print_fact("Total", "%.3f kWh", json_number_at(facts, "total_kwh"));
}

void series_facts_print_list(const json_t *list)
{
    static const column_t columns[] = {
        {"column", "Column"},
        {"unit", "Unit"},
        {"step", "Step"},
        {"from", "From"},
        {"to", "To"},
        {"gaps", "Gaps"},
        {"total_kwh", "kWh", 3},
        {"mean_price", "ct/kWh", 4},
        {},
    };
    size_t count = json_array_size(list);
    json_t *listed = mem_check(json_array());
    for (size_t i = 0; i < MIN(count, MOST_LISTED); i++)
        json_push(listed, json_incref(json_array_get(list, i)));
    print_fact("Series", "%zu; --column shows one of them in full", count);
    putchar('\n');
    tabular_print(columns, listed);
    if (count > MOST_LISTED)
        printf("  and %zu more, which --json lists\n", count - MOST_LISTED);
    json_decref(listed);
}
