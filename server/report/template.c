#include "server/report/template.h"

#include <openssl/evp.h>
#include <openssl/sha.h>

#include "common/base/text.h"

#define PART_MARK "<!-- part: "

static void append_blank(bytes_t *out, const blank_t *blank)
{
    for (const char *at = blank->text; *at; at++) {
        if (!blank->is_markup && strchr("<>&\"'", *at))
            text_append(out, "&#%d;", *at);
        else
            vec_push(out, (uint8_t)*at);
    }
}

static void fill(bytes_t *out, const char *at, const char *end, const blank_t *blanks, size_t count)
{
    while (at < end) {
        size_t i = 0;
        while (i < count && !text_after(at, blanks[i].mark))
            i++;
        if (i < count) {
            append_blank(out, &blanks[i]);
            at += strlen(blanks[i].mark);
        } else {
            vec_push(out, (uint8_t)*at);
            at++;
        }
    }
}

void template_fill(bytes_t *out, const char *template, const blank_t *blanks, size_t count)
{
    fill(out, template, template + strlen(template), blanks, count);
}

void template_fill_part(bytes_t *out, const char *template, const char *name, const blank_t *blanks,
                        size_t count)
{
    char *heading = text_format(PART_MARK "%s -->\n", name);
    const char *part = strstr(template, heading);
    ASSERT(part);
    part += strlen(heading);
    const char *next = strstr(part, PART_MARK);
    fill(out, part, next ? next : part + strlen(part), blanks, count);
    free(heading);
}

policy_hash_t template_hash(const char *text)
{
    uint8_t digest[SHA256_DIGEST_LENGTH];
    policy_hash_t hash;
    mem_check(SHA256((const uint8_t *)text, strlen(text), digest));
    EVP_EncodeBlock((uint8_t *)hash.text, digest, sizeof digest);
    return hash;
}
