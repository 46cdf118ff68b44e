#include "common/input/table/source.h"

#include <ctype.h>
#include <errno.h>
#include <strings.h>
#include <uchardet.h>

#include "common/base/log.h"
#include "common/base/text.h"

enum { CHUNK_BYTES = 64 << 10, LARGEST_PIPE_BYTES = 256 << 20, SUBSTITUTE = 0x1a };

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
    {MAGIC("PK\3\4"), NULL,
     "a workbook (.xlsx, .ods) or a zip archive; unpack an archive, or for a "
     "workbook " SAVE_AS_CSV},
    {MAGIC("PK\5\6"), NULL, "an empty zip archive, not CSV"},
    {MAGIC("\xd0\xcf\x11\xe0"), NULL, "an Excel workbook (.xls); " SAVE_AS_CSV},
    {MAGIC("\x1f\x8b"), NULL, "compressed; unpack it with gunzip"},
    {MAGIC("%PDF-"), NULL, "a PDF document; download the data as CSV"},
    {MAGIC("SQLite format 3"), NULL, "a database, not a text file"},
};

static bool fail_to_read(source_t *source)
{
    source->failed = true;
    return err_add(source->err, "cannot read %s: %s", source->path, strerror(errno));
}

static bool use_encoding(source_t *source, const char *name)
{
    if (strcasecmp(name, "UTF-8") != 0) {
        iconv_t converter = iconv_open("UTF-8", name);
        if ((intptr_t)converter == -1)
            return false;
        source->converter = converter;
    }
    snprintf(source->encoding, sizeof source->encoding, "%s", name);
    source->settled = true;
    return true;
}

/* Whether there was more to read. */
static bool read_raw(source_t *source)
{
    bytes_t *raw = &source->raw;
    vec_reserve(raw, raw->n + CHUNK_BYTES);
    size_t size = fread(raw->at + raw->n, 1, CHUNK_BYTES, source->file);
    raw->n += size;
    return ferror(source->file) ? fail_to_read(source) : size > 0;
}

/* Tables are read more than once, so what comes through a pipe is kept in a temporary file. */
static bool spool(source_t *source)
{
    FILE *copy = tmpfile();
    if (!copy)
        return fail_to_read(source);
    size_t total = 0;
    for (; total <= LARGEST_PIPE_BYTES && read_raw(source); source->raw.n = 0)
        total += fwrite(source->raw.at, 1, source->raw.n, copy) ? source->raw.n : CHUNK_BYTES;
    fclose(source->file);
    source->file = copy;
    if (ferror(copy) || fseek(copy, 0, SEEK_SET) != 0)
        return fail_to_read(source);
    if (total > LARGEST_PIPE_BYTES)
        return err_add(source->err, "%s: more than %d MiB came through the pipe; use a file",
                       source->path, LARGEST_PIPE_BYTES >> 20);
    return !source->failed;
}

/* Without a mark, UTF-16 shows by the zero half of each Latin letter and digit. */
static bool judge_zeros(source_t *source, const char **encoding)
{
    size_t size = MIN(source->raw.n, 1024);
    size_t zeros[2] = {0};
    for (size_t i = 0; i < size; i++)
        zeros[i % 2] += source->raw.at[i] == 0;
    if (zeros[1] > size / 4 && zeros[0] <= size / 16)
        *encoding = "UTF-16LE";
    else if (zeros[0] > size / 4 && zeros[1] <= size / 16)
        *encoding = "UTF-16BE";
    else if (zeros[0] + zeros[1] > size / 4)
        return err_add(source->err, "%s is not a text file", source->path);
    return true;
}

bool source_open(source_t *source, const char *path, const char *encoding, err_t *err)
{
    *source = (source_t){.path = path, .err = err, .encoding = "UTF-8", .file = fopen(path, "rbe")};
    if (!source->file)
        return fail_to_read(source);
    if ((ftell(source->file) < 0 && !spool(source)) || (!read_raw(source) && source->failed))
        return false;
    for (size_t i = 0; i < COUNT(signatures) && !source->mark_bytes; i++) {
        if (source->raw.n < signatures[i].size ||
            memcmp(source->raw.at, signatures[i].bytes, signatures[i].size) != 0)
            continue;
        if (signatures[i].refusal)
            return err_add(err, "%s is %s", path, signatures[i].refusal);
        encoding = signatures[i].encoding;
        source->mark_bytes = (long)signatures[i].size;
    }
    if (!encoding && !judge_zeros(source, &encoding))
        return false;
    if (encoding && !use_encoding(source, encoding))
        return err_add(err, "%s: unknown encoding '%s'; `iconv -l` lists them", path, encoding);
    source_rewind(source);
    return !source->failed;
}

void source_rewind(source_t *source)
{
    source->raw.n = 0;
    if (source->converter)
        iconv(source->converter, NULL, NULL, NULL, NULL);
    if (fseek(source->file, source->mark_bytes, SEEK_SET) != 0)
        fail_to_read(source);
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

/* A table has too few words for uchardet to tell the Latin code pages apart. So it is asked only
 * about runs of high bytes, which other scripts make. Central Europe shows by letters that would be
 * signs in the West. */
static void guess_code_page(source_t *source)
{
    static const char central_letters[] = "\x8c\x8d\x8f\x9c\x9d\x9f\xa5\xaf\xb3\xb9\xbe";
    const bytes_t *raw = &source->raw;
    size_t longest = 0;
    bool central = false;
    for (size_t i = 0, run = 0; i < raw->n; i++) {
        run = raw->at[i] >= 0x80 ? run + 1 : 0;
        longest = MAX(longest, run);
        central |= run && strchr(central_letters, raw->at[i]) && i + 1 < raw->n &&
                   (islower(raw->at[i + 1]) || raw->at[i + 1] >= 0xe0);
    }
    if (longest >= 4) {
        uchardet_t detector = mem_check(uchardet_new());
        if (uchardet_handle_data(detector, (const char *)raw->at, raw->n) != 0)
            mem_exhausted();
        uchardet_data_end(detector);
        const char *name = uchardet_get_charset(detector);
        if (*name && !text_after(name, "UTF") && !text_after(name, "ISO-8859"))
            use_encoding(source, text_equal(name, "SHIFT_JIS") ? "CP932" : name);
        uchardet_delete(detector);
    }
    if (!source->settled && !use_encoding(source, central ? "WINDOWS-1250" : "WINDOWS-1252"))
        source->settled = true;
    log_warning("%s is not UTF-8, so it is read as %s; if names look wrong, save it as UTF-8",
                source->path, source->encoding);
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

static size_t convert(source_t *source, bool last, bytes_t *text)
{
    char *in = (char *)source->raw.at;
    size_t in_left = source->raw.n;
    while (in_left) {
        vec_reserve(text, text->n + 4 * in_left + 16);
        char *out = (char *)text->at + text->n;
        size_t out_left = text->capacity - text->n;
        bool whole = iconv(source->converter, &in, &in_left, &out, &out_left) != (size_t)-1;
        text->n = text->capacity - out_left;
        if (whole || (errno == EINVAL && !last))
            break;
        if (errno == E2BIG)
            continue;
        size_t broken = MIN(in_left, text_after(source->encoding, "UTF-16") ? 2 : 1);
        in += broken;
        in_left -= broken;
        bytes_append(text, REPLACEMENT, strlen(REPLACEMENT));
    }
    return source->raw.n - in_left;
}

bool source_read(source_t *source, bytes_t *text)
{
    bytes_t *raw = &source->raw;
    size_t start = text->n;
    bool last = source->failed || !read_raw(source);
    bool some = !source->failed && raw->n > 0;
    if (some) {
        if (!source->settled && ascii_length(raw->at, raw->n) < raw->n) {
            source->settled = is_mostly_utf8(raw);
            if (!source->settled)
                guess_code_page(source);
        }
        size_t used = source->converter ? convert(source, last, text) : copy_utf8(raw, last, text);
        raw->n -= used;
        memmove(raw->at, raw->at + used, raw->n);
    }
    vec_reserve(text, text->n + 1);
    uint8_t *end = text->at + text->n;
    for (uint8_t *zero = text->at + start; (zero = memchr(zero, 0, (size_t)(end - zero)));)
        *zero = SUBSTITUTE;
    *end = '\0';
    return some;
}

void source_close(source_t *source)
{
    if (source->file)
        fclose(source->file);
    if (source->converter)
        iconv_close(source->converter);
    vec_free(&source->raw);
    source->file = NULL;
    source->converter = NULL;
}
