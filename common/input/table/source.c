#include "common/input/table/source.h"

#include <errno.h>

enum { CHUNK_BYTES = 64 << 10, LARGEST_PIPE_BYTES = 256 << 20 };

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

/* Tables are read more than once, so what comes through a pipe is kept in a temporary file. */
static bool spool(source_t *source)
{
    FILE *copy = tmpfile();
    if (!copy)
        return fail_to_read(source);
    size_t total = 0;
    for (; total <= LARGEST_PIPE_BYTES && read_raw(source); source->decoder.raw.n = 0)
        total += fwrite(source->decoder.raw.at, 1, source->decoder.raw.n, copy)
                     ? source->decoder.raw.n
                     : CHUNK_BYTES;
    fclose(source->file);
    source->file = copy;
    if (ferror(copy) || fseek(copy, 0, SEEK_SET) != 0)
        return fail_to_read(source);
    if (total > LARGEST_PIPE_BYTES)
        return err_add(source->err, "%s: more than %d MiB came through the pipe; use a file",
                       source->path, LARGEST_PIPE_BYTES >> 20);
    return !source->failed;
}

bool source_open(source_t *source, const char *path, const char *encoding, err_t *err)
{
    *source = (source_t){path, err, decoder_new(path), .file = fopen(path, "rbe")};
    if (!source->file)
        return fail_to_read(source);
    if ((ftell(source->file) < 0 && !spool(source)) || (!read_raw(source) && source->failed) ||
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
    source->file = NULL;
    decoder_free(&source->decoder);
}
