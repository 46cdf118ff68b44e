#include "server/report/page.h"

#include "common/base/files.h"
#include "common/base/json.h"
#include "common/base/resource.h"
#include "common/base/text.h"
#include "server/report/template.h"

static const char *asset(const char *name, const char *extension)
{
    char file[64];
    snprintf(file, sizeof file, "%s.%s", name, extension);
    return resource_text(file);
}

/* JSON in which no text can end the script element that holds it. */
static char *inert_json(const json_t *data)
{
    char *text = json_finish(data ? json_incref((json_t *)data) : json_null());
    bytes_t out = {};
    for (const char *at = text; *at; at++) {
        if (*at == '<')
            text_append(&out, "\\u003c");
        else
            vec_push(&out, (uint8_t)*at);
    }
    free(text);
    return text_finish(&out);
}

char *page_render(const char *name, const json_t *data)
{
    const char *style = resource_text("page.css");
    char *script =
        text_format("%s\n%s\n%s\n%s\n%s", resource_text("chart.min.js"), resource_text("parts.js"),
                    resource_text("charts.js"), resource_text("market.js"), asset(name, "js"));
    char *json = inert_json(data);
    policy_hash_t style_hash = template_hash(style);
    policy_hash_t script_hash = template_hash(script);
    const blank_t blanks[] = {
        {"@BODY@", asset(name, "html"), true},
        {"@DATA@", json, true},
        {"@STYLE@", style, true},
        {"@SCRIPT@", script, true},
        {"@STYLE_HASH@", style_hash.text, true},
        {"@SCRIPT_HASH@", script_hash.text, true},
    };
    bytes_t page = {};
    template_fill(&page, resource_text("page.html"), blanks, COUNT(blanks));
    free(script);
    free(json);
    return text_finish(&page);
}

bool page_write(const char *path, const char *name, const json_t *data, err_t *err)
{
    output_t output;
    if (!output_open(&output, path, 0666, err))
        return false;
    char *page = page_render(name, data);
    fputs(page, output.stream);
    free(page);
    return output_commit(&output, err);
}

bool page_write_comparison(const char *path, const json_t *comparison, err_t *err)
{
    return page_write(path, "comparison", comparison, err);
}
