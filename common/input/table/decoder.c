#include "common/input/table/decoder.h"

#include <errno.h>
#include <stdio.h>
#include <strings.h>

#include "common/base/log.h"
#include "common/base/text.h"
#include "common/input/table/codepage.h"

enum { SUBSTITUTE = 0x1a };

#define REPLACEMENT "\xef\xbf\xbd"
#define MAGIC(bytes) bytes, sizeof(bytes) - 1
#define SAVE_AS_CSV "open it in a spreadsheet and choose File > Save As > CSV UTF-8"

static const struct {
    const char *bytes;
    size_t size;
    const char *encoding, *refusal;
} signatures[] = {
    {MAGIC("\xef\xbb\xbf"), "UTF-8"},
    {MAGIC("\xff\xfe\0\0"), "UTF-32LE"},
    {MAGIC("\0\0\xfe\xff"), "UTF-32BE"},
    {MAGIC("\xff\xfe"), "UTF-16LE"},
    {MAGIC("\xfe\xff"), "UTF-16BE"},
    {MAGIC("PK\3\4"), nullptr, "a workbook or a zip archive, and plain text is needed here"},
    {MAGIC("PK\5\6"), nullptr, "an empty zip archive"},
    {MAGIC("\x1f\x8b"), nullptr,
     "compressed, and plain text is needed here; unpack it with gunzip"},
    {MAGIC("\xd0\xcf\x11\xe0"), nullptr,
     "an old Excel workbook (.xls) or one with a password; " SAVE_AS_CSV},
    {MAGIC("BZh91AY"), nullptr, "compressed with bzip2, which is not read; unpack it with bunzip2"},
    {MAGIC("\xfd\x37zXZ"), nullptr, "compressed with xz, which is not read; unpack it with unxz"},
    {MAGIC("\x28\xb5\x2f\xfd"), nullptr,
     "compressed with zstd, which is not read; unpack it with unzstd"},
    {MAGIC("7z\xbc\xaf"), nullptr, "a 7-Zip archive, which is not read; unpack it"},
    {MAGIC("Rar!\x1a"), nullptr, "a RAR archive, which is not read; unpack it"},
    {MAGIC("PAR1\x15"), nullptr, "a Parquet file, which is not read; save the table as CSV"},
    {MAGIC("\x89HDF"), nullptr, "an HDF5 or NetCDF file, which is not read; save the table as CSV"},
    {MAGIC("UNA:+"), nullptr, "an EDIFACT message such as MSCONS, which is not read; ask for CSV"},
    {MAGIC("UNB+UNO"), nullptr,
     "an EDIFACT message such as MSCONS, which is not read; ask for CSV"},
    {MAGIC("%PDF-"), nullptr, "a PDF document; download the data as CSV"},
    {MAGIC("SQLite format 3"), nullptr, "a database, not a text file"},
};

static bool use_encoding(decoder_t *decoder, const char *name)
{
    if (strcasecmp(name, "UTF-8") != 0) {
        iconv_t converter = iconv_open("UTF-8", name);
        if ((intptr_t)converter == -1)
            return false;
        decoder->converter = converter;
    }
    snprintf(decoder->encoding, sizeof decoder->encoding, "%s", name);
    decoder->settled = true;
    return true;
}

/* Without a mark, UTF-16 shows by the zero half of each Latin letter and digit. */
static bool judge_zeros(decoder_t *decoder, const char **encoding, err_t *err)
{
    size_t size = MIN(decoder->raw.n, 1024);
    size_t zeros[2] = {};
    for (size_t i = 0; i < size; i++)
        zeros[i % 2] += decoder->raw.at[i] == 0;
    if (zeros[1] > size / 4 && zeros[0] <= size / 16)
        *encoding = "UTF-16LE";
    else if (zeros[0] > size / 4 && zeros[1] <= size / 16)
        *encoding = "UTF-16BE";
    else if (zeros[0] + zeros[1] > size / 4 && !decoder->has_holes)
        return err_add(err, "%s is not a text file", decoder->path);
    return true;
}

decoder_t decoder_new(const char *path)
{
    return (decoder_t){.path = path, .encoding = "UTF-8"};
}

bool decoder_begin(decoder_t *decoder, const char *encoding, err_t *err)
{
    bytes_t *raw = &decoder->raw;
    for (size_t i = 0; i < COUNT(signatures) && !decoder->mark_bytes; i++) {
        if (raw->n < signatures[i].size ||
            memcmp(raw->at, signatures[i].bytes, signatures[i].size) != 0)
            continue;
        if (signatures[i].refusal)
            return err_add(err, "%s is %s", decoder->path, signatures[i].refusal);
        encoding = signatures[i].encoding;
        decoder->mark_bytes = signatures[i].size;
        vec_remove(raw, 0, decoder->mark_bytes);
    }
    if (!encoding && !judge_zeros(decoder, &encoding, err))
        return false;
    return !encoding || use_encoding(decoder, encoding) ||
           err_add(err, "%s: unknown encoding '%s'; `iconv -l` lists them", decoder->path,
                   encoding);
}

void decoder_rewind(decoder_t *decoder)
{
    decoder->raw.n = 0;
    if (decoder->converter)
        iconv(decoder->converter, nullptr, nullptr, nullptr, nullptr);
}

static size_t ascii_length(const uint8_t *bytes, size_t size)
{
    size_t length = 0;
    for (uint64_t words[4]; length + sizeof words <= size; length += sizeof words) {
        memcpy(words, bytes + length, sizeof words);
        if ((words[0] | words[1] | words[2] | words[3]) & UINT64_C(0x8080808080808080))
            break;
    }
    while (length < size && bytes[length] < 0x80)
        length++;
    return length;
}

/* The bytes of the UTF-8 character that begins with a high byte: 0 if it is broken, and more than
 * `size` if it is cut off. */
static size_t character_length(const uint8_t *bytes, size_t size)
{
    if (bytes[0] < 0xc2 || bytes[0] > 0xf4)
        return 0;
    size_t length = bytes[0] >= 0xf0 ? 4 : bytes[0] >= 0xe0 ? 3 : 2;
    for (size_t i = 1; i < MIN(length, size); i++)
        if ((bytes[i] & 0xc0) != 0x80)
            return 0;
    return length;
}

static bool is_mostly_utf8(const bytes_t *raw)
{
    long balance = 0;
    for (size_t i = 0; (i += ascii_length(raw->at + i, raw->n - i)) < raw->n;) {
        size_t length = character_length(raw->at + i, raw->n - i);
        balance += length ? 1 : -1;
        i = MIN(i + MAX(length, 1), raw->n);
    }
    return balance >= 0;
}

static void guess_code_page(decoder_t *decoder)
{
    char name[CODE_PAGE_NAME_SIZE];
    if (!code_page_of_other_script(&decoder->raw, name) || !use_encoding(decoder, name))
        use_encoding(decoder, code_page_of_latin(&decoder->raw));
    decoder->settled = true;
    log_warning("%s is not UTF-8, so it is read as %s; if names look wrong, save it as UTF-8",
                decoder->path, decoder->encoding);
}

/* Both return how many raw bytes they used. A stray byte among UTF-8 is taken as Latin-1. */
static size_t copy_utf8(const bytes_t *raw, bool last, bytes_t *text)
{
    size_t used = 0;
    while (used < raw->n) {
        const uint8_t *next = raw->at + used;
        size_t left = raw->n - used;
        size_t length = *next < 0x80 ? ascii_length(next, left) : character_length(next, left);
        if (length > left && !last)
            break;
        if (length == 0 || length > left) {
            bytes_append(text, (uint8_t[]){0xc0 | *next >> 6, 0x80 | (*next & 0x3f)}, 2);
            used++;
        } else {
            bytes_append(text, next, length);
            used += length;
        }
    }
    return used;
}

static size_t convert(decoder_t *decoder, bool last, bytes_t *text)
{
    char *in = (char *)decoder->raw.at;
    size_t in_left = decoder->raw.n;
    while (in_left) {
        vec_reserve(text, text->n + 4 * in_left + 16);
        char *out = (char *)text->at + text->n;
        size_t out_left = text->capacity - text->n;
        bool whole = iconv(decoder->converter, &in, &in_left, &out, &out_left) != (size_t)-1;
        text->n = text->capacity - out_left;
        if (whole || (errno == EINVAL && !last))
            break;
        if (errno == E2BIG)
            continue;
        size_t broken = MIN(in_left, text_after(decoder->encoding, "UTF-16") ? 2 : 1);
        in += broken;
        in_left -= broken;
        bytes_append(text, REPLACEMENT, strlen(REPLACEMENT));
    }
    return decoder->raw.n - in_left;
}

void decoder_run(decoder_t *decoder, bool last, bytes_t *text)
{
    bytes_t *raw = &decoder->raw;
    size_t start = text->n;
    if (raw->n) {
        if (!decoder->settled && ascii_length(raw->at, raw->n) < raw->n) {
            decoder->settled = is_mostly_utf8(raw);
            if (!decoder->settled)
                guess_code_page(decoder);
        }
        size_t used =
            decoder->converter ? convert(decoder, last, text) : copy_utf8(raw, last, text);
        vec_remove(raw, 0, used);
    }
    vec_reserve(text, text->n + 1);
    uint8_t *end = text->at + text->n;
    for (uint8_t *zero = text->at + start; (zero = memchr(zero, 0, (size_t)(end - zero)));)
        *zero = SUBSTITUTE;
    *end = '\0';
}

void decoder_free(decoder_t *decoder)
{
    if (decoder->converter)
        iconv_close(decoder->converter);
    decoder->converter = nullptr;
    vec_free(&decoder->raw);
}
