/* A statement for a terminal or the body of a mail. */

#include "common/base/text.h"
#include "server/statement/wording.h"

enum {
    LABEL = 40,
    QUANTITY = 14,
    PRICE = 15,
    AMOUNT = 11,
    WIDTH = LABEL + QUANTITY + PRICE + AMOUNT
};

/* Breaks the text at spaces. */
static void paragraph(bytes_t *out, int indent, const char *text)
{
    while (*text) {
        size_t length = strcspn(text, " ");
        for (size_t next = length; text[next] && next <= (size_t)(WIDTH - indent);) {
            next += 1 + strcspn(text + next + 1, " ");
            if (next <= (size_t)(WIDTH - indent))
                length = next;
        }
        text_append(out, "%*s%.*s\n", indent, "", (int)length, text);
        text += length + strspn(text + length, " ");
    }
}

/* printf would count bytes, and a currency may be a sign such as the euro's. */
static void right(bytes_t *out, int width, const char *text)
{
    text_append(out, " %*s%s", (int)MAX(0, width - 1 - text_printable_length(text)), "", text);
}

static void row(bytes_t *out, int indent, const worded_line_t *line)
{
    text_append(out, "%*s%-*s", indent, "", LABEL - indent, line->label);
    right(out, QUANTITY, line->quantity);
    right(out, PRICE, line->price);
    right(out, AMOUNT, line->amount);
    vec_push(out, '\n');
}

static void rows(bytes_t *out, const worded_lines_t *lines)
{
    vec_each (line, lines) {
        if (*line->heading)
            text_append(out, "%s\n", line->heading);
        row(out, 2, line);
        paragraph(out, 4, line->remark);
    }
}

static void table(bytes_t *out, const wording_t *wording)
{
    vec_push(out, '\n');
    row(out, 0,
        &(worded_line_t){
            .label = "", .quantity = "", .price = "average price", .amount = wording->currency});
    rows(out, &wording->lines);
    for (int i = 0; i < WIDTH; i++)
        vec_push(out, '-');
    vec_push(out, '\n');
    row(out, 0,
        &(worded_line_t){
            .label = wording->total_label, .quantity = "", .price = "", .amount = wording->total});
}

char *statement_text(const statement_t *statement)
{
    wording_t wording = wording_of(statement);
    bytes_t out = {};
    text_append(&out, "%s: energy statement for %s\n%s\n", wording.community, wording.participant,
                wording.period);
    paragraph(&out, 0, wording.details);
    text_append(&out, "\n%s %s.\n%s %s. %s\n", wording.verdict, wording.due, wording.comparison,
                wording.saving, wording.baseline);
    vec_each (warning, &wording.warnings) {
        vec_push(&out, '\n');
        paragraph(&out, 0, *warning);
    }
    table(&out, &wording);
    if (wording.earlier.n) {
        text_append(&out, "\n%s\n", wording.earlier_heading);
        rows(&out, &wording.earlier);
        paragraph(&out, 0, wording.earlier_note);
    }
    vec_each (note, &wording.notes) {
        vec_push(&out, '\n');
        paragraph(&out, 0, *note);
    }
    wording_free(&wording);
    return text_finish(&out);
}
