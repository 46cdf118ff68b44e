/* A statement as a page, from the parts of assets/statement.html. */

#include "common/base/resource.h"
#include "common/base/text.h"
#include "server/statement/wording.h"

policy_hash_t statement_style_hash(void)
{
    return template_hash(resource_text("statement.css"));
}

static void part(bytes_t *out, const char *name, const blank_t *blanks, size_t count)
{
    template_fill_part(out, resource_text("statement.html"), name, blanks, count);
}

static void sentences(bytes_t *out, const char *name, const texts_t *texts)
{
    vec_each (text, texts)
        part(out, name, &(blank_t){"@TEXT@", *text}, 1);
}

static void rows(bytes_t *out, const worded_lines_t *lines)
{
    vec_each (line, lines) {
        const blank_t blanks[] = {
            {"@KEY@", line->key},       {"@HEADING@", line->heading},   {"@LABEL@", line->label},
            {"@REMARK@", line->remark}, {"@QUANTITY@", line->quantity}, {"@PRICE@", line->price},
            {"@AMOUNT@", line->amount},
        };
        if (*line->heading)
            part(out, "heading", blanks, COUNT(blanks));
        part(out, "line", blanks, COUNT(blanks));
    }
}

char *statement_html(const statement_t *statement)
{
    wording_t wording = wording_of(statement);
    policy_hash_t hash = statement_style_hash();
    const blank_t blanks[] = {
        {"@STYLE@", resource_text("statement.css"), true},
        {"@STYLE_HASH@", hash.text},
        {"@COMMUNITY@", wording.community},
        {"@PARTICIPANT@", wording.participant},
        {"@PERIOD@", wording.period},
        {"@DETAILS@", wording.details},
        {"@CURRENCY@", wording.currency},
        {"@VERDICT@", wording.verdict},
        {"@DUE@", wording.due},
        {"@COMPARISON@", wording.comparison},
        {"@SAVING@", wording.saving},
        {"@BASELINE@", wording.baseline},
        {"@TOTAL_LABEL@", wording.total_label},
        {"@TOTAL@", wording.total},
        {"@EARLIER_HEADING@", wording.earlier_heading},
        {"@EARLIER_NOTE@", wording.earlier_note},
    };
    bytes_t out = {};
    part(&out, "start", blanks, COUNT(blanks));
    sentences(&out, "warning", &wording.warnings);
    part(&out, "lines", blanks, COUNT(blanks));
    rows(&out, &wording.lines);
    part(&out, "total", blanks, COUNT(blanks));
    if (wording.earlier.n) {
        part(&out, "earlier", blanks, COUNT(blanks));
        rows(&out, &wording.earlier);
        part(&out, "earlier end", blanks, COUNT(blanks));
    }
    sentences(&out, "note", &wording.notes);
    part(&out, "end", nullptr, 0);
    wording_free(&wording);
    return text_finish(&out);
}
