#include "common/input/table/source.h"

#include <errno.h>

#include "common/input/table/scratch.h"

enum { CHUNK_BYTES = 64 << 10 };

static bool fail_to_read(source_t *source)
{
    source->failed = true;
    return err_add(source->err, "cannot read %s: %s", source->path, strerror(errno));
}

/* Whether there was more to read. */
static bool read_raw(source_t *source)
{
    bytes_t *raw = &source->decoder.raw;
    vec_reserve(raw, raw->n + CHUNK_BYTES);
    size_t size = fread(raw->at + raw->n, 1, CHUNK_BYTES, source->file);
    raw->n += size;
    return ferror(source->file) ? fail_to_read(source) : size > 0;
}

FILE *source_file(const char *path, err_t *err)
{
    source_t source = {path, err, .file = fopen(path, "rbe")};
    if (!source.file) {
        fail_to_read(&source);
        return nullptr;
    }
    if (ftell(source.file) >= 0)
        return source.file;
    scratch_t copy = {path, ": more than 256 MiB came through the pipe; use a file", err};
    bytes_t *raw = &source.decoder.raw;
    while (read_raw(&source) && scratch_write(&copy, raw->at, raw->n))
        raw->n = 0;
    source_close(&source);
    return scratch_finish(&copy, !source.failed);
}

bool source_open(source_t *source, FILE *file, const char *path, const char *encoding, err_t *err)
{
    *source = (source_t){path, err, decoder_new(path), .file = file};
    if (!file || (!read_raw(source) && source->failed) ||
        !decoder_begin(&source->decoder, encoding, err))
        return false;
    source_rewind(source);
    return !source->failed;
}

void source_rewind(source_t *source)
{
    decoder_rewind(&source->decoder);
    if (fseek(source->file, (long)source->decoder.mark_bytes, SEEK_SET) != 0)
        fail_to_read(source);
}

bool source_read(source_t *source, bytes_t *text)
{
    bool last = source->failed || !read_raw(source);
    if (source->failed)
        source->decoder.raw.n = 0;
    bool some = source->decoder.raw.n > 0;
    decoder_run(&source->decoder, last, text);
    return some;
}

void source_close(source_t *source)
{
    if (source->file)
        fclose(source->file);
    source->file = nullptr;
    decoder_free(&source->decoder);
}
