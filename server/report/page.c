#include "server/report/page.h"

#include <openssl/evp.h>
#include <openssl/sha.h>

#include "common/base/files.h"
#include "common/base/json.h"
#include "common/base/resource.h"
#include "common/base/text.h"

static void append(bytes_t *out, const char *text)
{
    bytes_append(out, text, strlen(text));
}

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
    bytes_t out = {0};
    for (const char *at = text; *at; at++) {
        if (*at == '<')
            append(&out, "\\u003c");
        else
            vec_push(&out, (uint8_t)*at);
    }
    free(text);
    return text_finish(&out);
}

typedef struct {
    char text[2 * SHA256_DIGEST_LENGTH];
} hash_t;

/* By which the page's security policy allows this script or style, and no other. */
static hash_t hash_of(const char *text)
{
    uint8_t digest[SHA256_DIGEST_LENGTH];
    hash_t hash;
    mem_check(SHA256((const uint8_t *)text, strlen(text), digest));
    EVP_EncodeBlock((uint8_t *)hash.text, digest, sizeof digest);
    return hash;
}

typedef struct {
    const char *mark, *text;
} blank_t;

/* Only the template is searched for marks, never what is put into it. */
static char *fill_in(const char *template, const blank_t *blanks, size_t count)
{
    bytes_t out = {0};
    while (*template) {
        size_t i = 0;
        while (i < count && !text_after(template, blanks[i].mark))
            i++;
        if (i < count) {
            append(&out, blanks[i].text);
            template += strlen(blanks[i].mark);
        } else {
            vec_push(&out, (uint8_t) * template);
            template += 1;
        }
    }
    return text_finish(&out);
}

char *page_render(const char *name, const json_t *data)
{
    const char *style = resource_text("page.css");
    char *script =
        text_format("%s\n%s\n%s\n%s\n%s", resource_text("chart.min.js"), resource_text("parts.js"),
                    resource_text("charts.js"), resource_text("market.js"), asset(name, "js"));
    char *json = inert_json(data);
    hash_t style_hash = hash_of(style);
    hash_t script_hash = hash_of(script);
    const blank_t blanks[] = {
        {"@BODY@", asset(name, "html")},
        {"@DATA@", json},
        {"@STYLE@", style},
        {"@SCRIPT@", script},
        {"@STYLE_HASH@", style_hash.text},
        {"@SCRIPT_HASH@", script_hash.text},
    };
    char *page = fill_in(resource_text("page.html"), blanks, COUNT(blanks));
    free(script);
    free(json);
    return page;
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
