/* The clustering matcher's groups, weights and meetings, and what completion made of them. Groups
 * and meetings are numbered from 1. The mechanism's row is at the end. */

#include "common/base/json.h"
#include "common/base/tabular.h"
#include "common/base/text.h"
#include "server/mechanism/clustering/clustering.h"

typedef struct {
    json_t *steps;  /* nullptr if the book has only one side */
    char **reasons; /* by match */
    size_t count;
} retraced_t;

static json_t *describe_group(const book_t *book, side_t side, size_t number, const indices_t *lots)
{
    json_t *orders = mem_check(json_array());
    json_t *participants = mem_check(json_array());
    energy_t energy = 0;
    price_t lowest = PRICE_MAX;
    price_t highest = -PRICE_MAX;
    vec_each (index, lots) {
        const lot_t *lot = &book->lots[side].at[*index];
        json_push(orders, json_integer(lot->ref + 1));
        json_push(participants, json_text(book_participant_name(book, side, *index)));
        energy += lot->energy;
        lowest = MIN(lowest, lot->limit);
        highest = MAX(highest, lot->limit);
    }
    json_t *json = mem_check(json_object());
    json_put(json, "side", json_text(side_names[side]));
    json_put(json, "group", json_integer((json_int_t)number));
    json_put(json, "energy_kwh", json_amount(energy, KWH));
    json_put(json, "lowest_price", json_amount(lowest, CT_PER_KWH));
    json_put(json, "highest_price", json_amount(highest, CT_PER_KWH));
    json_put(json, "orders", orders);
    json_put(json, "participants", participants);
    return json;
}

static json_t *describe_weighing(const book_t *book, const weighing_t *weighing)
{
    json_t *json = mem_check(json_object());
    json_put(json, "bid_group", json_integer(weighing->groups[SIDE_BID] + 1));
    json_put(json, "offer_group", json_integer(weighing->groups[SIDE_OFFER] + 1));
    for (int term = 0; term < TERM_COUNT; term++)
        if (clustering_options(book->rules)->linkage[term] != 0)
            json_put(json, clustering_term_names[term], json_real(weighing->terms[term]));
    json_put(json, "weight", json_real(weighing->weight));
    return json;
}

static json_t *describe_meetings(const book_t *book, const clustering_trace_t *trace)
{
    json_t *meetings = mem_check(json_array());
    size_t first = 0;
    vec_each (meeting, &trace->meetings) {
        energy_t energy = 0;
        for (size_t i = first; i < meeting->end; i++)
            energy += trace->matches.at[i].energy;
        json_t *json = describe_weighing(book, meeting);
        json_put(json, "meeting", json_integer(meeting - trace->meetings.at + 1));
        json_put(json, "pairs", json_integer((json_int_t)(meeting->end - first)));
        json_put(json, "energy_kwh", json_amount(energy, KWH));
        json_push(meetings, json);
        first = meeting->end;
    }
    return meetings;
}

static void note_change(const book_t *book, json_t *changes, const match_t *pair, energy_t before,
                        energy_t after)
{
    if (before == after)
        return;
    json_t *json = mem_check(json_object());
    json_put(json, "buyer", json_text(book_participant_name(book, SIDE_BID, pair->bid)));
    json_put(json, "seller", json_text(book_participant_name(book, SIDE_OFFER, pair->offer)));
    json_put(json, "before_kwh", json_amount(before, KWH));
    json_put(json, "after_kwh", json_amount(after, KWH));
    json_push(changes, json);
}

static char *why_met(const clustering_trace_t *trace, const weighing_t *meeting, energy_t before,
                     energy_t after)
{
    bool same = before == after;
    return text_format("the nearest open pair in meeting %td (bid group %u, offer group %u)%s%s%s",
                       meeting - trace->meetings.at + 1, meeting->groups[SIDE_BID] + 1,
                       meeting->groups[SIDE_OFFER] + 1, same ? "" : "; completion changed it from ",
                       same ? "" : units_format(before, KWH).text, same ? "" : " kWh");
}

/* Completion keeps the pairs that survive in their order, and puts new ones after them. */
static json_t *describe_completion(const book_t *book, const clustering_trace_t *trace,
                                   const matches_t *matches, char **reasons)
{
    json_t *changes = mem_check(json_array());
    const weighing_t *meeting = trace->meetings.at;
    size_t next = 0;
    for (size_t i = 0; i < trace->matches.n; i++) {
        const match_t *pair = &trace->matches.at[i];
        while (meeting->end <= i)
            meeting++;
        energy_t after = 0;
        if (next < matches->n && matches->at[next].bid == pair->bid &&
            matches->at[next].offer == pair->offer) {
            after = matches->at[next].energy;
            reasons[next++] = why_met(trace, meeting, pair->energy, after);
        }
        note_change(book, changes, pair, pair->energy, after);
    }
    for (; next < matches->n; next++) {
        reasons[next] = mem_text("completion paired them, so that more energy could trade");
        note_change(book, changes, &matches->at[next], 0, matches->at[next].energy);
    }
    return changes;
}

/* `reasons` gets a text for each of `matches`. */
static json_t *describe_steps(const book_t *book, const matches_t *matches, char **reasons)
{
    clustering_trace_t trace = clustering_trace(book);
    json_t *groups = mem_check(json_array());
    for (side_t side = SIDE_BID; side <= SIDE_OFFER; side++)
        for (size_t i = 0; i < trace.groups[side].n; i++)
            if (trace.groups[side].at[i].n)
                json_push(groups, describe_group(book, side, i + 1, &trace.groups[side].at[i]));
    json_t *weights = mem_check(json_array());
    vec_each (weighing, &trace.at_first)
        json_push(weights, describe_weighing(book, weighing));

    json_t *json = mem_check(json_object());
    json_put(json, "groups", groups);
    json_put(json, "weights", weights);
    json_put(json, "meetings", describe_meetings(book, &trace));
    json_put(json, "completion", describe_completion(book, &trace, matches, reasons));
    clustering_trace_free(&trace);
    return json;
}

static void format_group(bytes_t *text, const json_t *group)
{
    text_append(text, "%s group %.0f, %.12g kWh at %.12g to %.12g:", json_text_at(group, "side"),
                json_number_at(group, "group"), json_number_at(group, "energy_kwh"),
                json_number_at(group, "lowest_price"), json_number_at(group, "highest_price"));
    const json_t *participants = json_object_get(group, "participants");
    for (size_t i = 0; i < json_array_size(participants); i++)
        text_append(text, " %s", json_string_value(json_array_get(participants, i)));
    vec_push(text, '\n');
}

/* With those of the columns that the rows have. */
static void format_weighings(bytes_t *text, const char *title, const json_t *rows)
{
    static const column_t all[] = {
        {"meeting", "meeting", 0, false},
        {"bid_group", "bid group", 0, false},
        {"offer_group", "offer group", 0, false},
        {"price", "price", 3, false},
        {"quantity", "quantity", 3, false},
        {"location", "location", 3, false},
        {"welfare", "welfare", 3, false},
        {"weight", "weight", 3, false},
        {"pairs", "pairs", 0, false},
        {"energy_kwh", "kWh", 3, false},
    };
    column_t columns[COUNT(all) + 1] = {};
    size_t count = 0;
    for (size_t i = 0; i < COUNT(all); i++)
        if (json_object_get(json_array_get(rows, 0), all[i].key))
            columns[count++] = all[i];
    text_append(text, "\n%s\n", title);
    tabular_append(text, columns, rows);
}

static void format_steps(const json_t *clustering, bytes_t *text)
{
    static const column_t change_columns[] = {
        {"buyer", "buyer", 0, false},
        {"seller", "seller", 0, false},
        {"before_kwh", "kWh before", 6, false},
        {"after_kwh", "kWh after", 6, false},
        {},
    };
    const json_t *groups = json_object_get(clustering, "groups");
    text_append(text, "Groups\n");
    for (size_t i = 0; i < json_array_size(groups); i++)
        format_group(text, json_array_get(groups, i));
    format_weighings(text, "Weights at first", json_object_get(clustering, "weights"));
    format_weighings(text, "Meetings, each the heaviest of those still waiting",
                     json_object_get(clustering, "meetings"));
    const json_t *changes = json_object_get(clustering, "completion");
    text_append(text, "\nCompletion changed %zu pairs\n", json_array_size(changes));
    if (json_array_size(changes))
        tabular_append(text, change_columns, changes);
    vec_push(text, '\n');
}

static void *retrace(const book_t *book, const matches_t *matches)
{
    retraced_t *retraced = mem_new(retraced_t, 1);
    *retraced = (retraced_t){nullptr, mem_new(char *, matches->n), matches->n};
    if (book->lots[SIDE_BID].n && book->lots[SIDE_OFFER].n)
        retraced->steps = describe_steps(book, matches, retraced->reasons);
    return retraced;
}

static void forget(void *state)
{
    retraced_t *retraced = state;
    for (size_t i = 0; i < retraced->count; i++)
        free(retraced->reasons[i]);
    free(retraced->reasons);
    json_decref(retraced->steps);
    free(retraced);
}

static char *why_matched(const cleared_book_t *cleared, size_t index)
{
    return mem_text(((const retraced_t *)cleared->state)->reasons[index]);
}

static const char *why_outmatched(const book_t *book)
{
    return clustering_options(book->rules)->complete
               ? "to nearer orders or in earlier meetings, and no rearrangement trades more"
               : "to nearer orders or in earlier meetings";
}

static json_t *steps(const cleared_book_t *cleared)
{
    return json_incref(((const retraced_t *)cleared->state)->steps);
}

const mechanism_t clustering_mechanism = {
    .name = "clustering",
    .match = clustering_match,
    .options = &clustering_section,
    .check = clustering_check,
    .explanation = {.begin = retrace,
                    .end = forget,
                    .why_matched = why_matched,
                    .why_outmatched = why_outmatched,
                    .steps = steps,
                    .format_steps = format_steps},
};
