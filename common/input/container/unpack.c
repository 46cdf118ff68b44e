#include "common/input/container/unpack.h"

#include <archive.h>
#include <archive_entry.h>
#include <locale.h>
#include <pthread.h>
#include <unistd.h>
#include <zlib.h>

#include "common/base/library.h"
#include "common/base/text.h"
#include "common/input/table/scratch.h"
#include "common/model/bounds.h"

#define EXCESS " unpacks to more than 256 MiB; unpack it first, or save a workbook as CSV"

enum { CHUNK_BYTES = 64 << 10, MOST_FILES = 10000, GZIP_WINDOW = 16 + MAX_WBITS };

#define ZLIB_FUNCTIONS(each) each(inflateInit2_) each(inflate) each(inflateReset) each(inflateEnd)
#define ARCHIVE_FUNCTIONS(each)                                                                    \
    each(read_new) each(read_support_format_zip_seekable) each(read_open_fd)                       \
        each(read_next_header) each(read_data) each(read_free) each(error_string)                  \
            each(entry_pathname) each(entry_filetype) each(entry_size) each(entry_is_encrypted)

static struct {
    library_t library;
#define DECLARE_ZLIB(name) typeof(name) *(name);
    ZLIB_FUNCTIONS(DECLARE_ZLIB)
} zlib = {{"libz.so.1", "zlib", "zlib1g"}};

static struct {
    library_t library;
    locale_t utf8; /* in which it gives the names of files; 0 if there is none */
#define DECLARE_ARCHIVE(name) typeof(archive_##name) *(name);
    ARCHIVE_FUNCTIONS(DECLARE_ARCHIVE)
} archive = {{"libarchive.so.13", "libarchive", "libarchive13"}};

static void load_zlib(void)
{
#define FIND_ZLIB(name) zlib.name = LIBRARY_FIND(&zlib.library, name);
    ZLIB_FUNCTIONS(FIND_ZLIB)
}

static void load_archive(void)
{
#define FIND_ARCHIVE(name) archive.name = LIBRARY_FIND(&archive.library, archive_##name);
    ARCHIVE_FUNCTIONS(FIND_ARCHIVE)
    archive.utf8 = newlocale(LC_CTYPE_MASK, "C.UTF-8", nullptr);
}

/* A file may be several, one after the other, and tapes pad it with zeros. */
static bool inflate_all(z_stream *stream, FILE *file, uint8_t *in, uint8_t *out, scratch_t *scratch)
{
    for (int code = Z_OK;;) {
        if (stream->avail_in == 0) {
            stream->next_in = in;
            stream->avail_in = (uInt)fread(in, 1, CHUNK_BYTES, file);
        }
        if (code == Z_STREAM_END && !ferror(file) && (stream->avail_in == 0 || !*stream->next_in))
            return true;
        if (code == Z_STREAM_END)
            zlib.inflateReset(stream);
        stream->next_out = out;
        stream->avail_out = CHUNK_BYTES;
        code = zlib.inflate(stream, Z_NO_FLUSH);
        if (code == Z_MEM_ERROR)
            mem_exhausted();
        if (code != Z_OK && code != Z_STREAM_END)
            return err_add(scratch->err, "%s is a damaged gzip file: %s", scratch->path,
                           stream->msg ? stream->msg : "it breaks off");
        if (!scratch_write(scratch, out, CHUNK_BYTES - stream->avail_out))
            return false;
    }
}

/* libarchive could do this too, but does not check a gzip file's checksum. */
FILE *gzip_unpack(FILE *file, const char *path, err_t *err)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, load_zlib);
    if (!library_check(&zlib.library, err))
        return nullptr;
    z_stream stream = {};
    if (zlib.inflateInit2_(&stream, GZIP_WINDOW, ZLIB_VERSION, sizeof stream) != Z_OK)
        mem_exhausted();
    scratch_t scratch = {path, EXCESS, err};
    uint8_t *buffers = mem_new(uint8_t, (size_t)2 * CHUNK_BYTES);
    bool ok = inflate_all(&stream, file, buffers, buffers + CHUNK_BYTES, &scratch);
    free(buffers);
    zlib.inflateEnd(&stream);
    return scratch_finish(&scratch, ok);
}

static bool fail_as_damaged(const zip_t *zip, struct archive *reader)
{
    const char *cause = archive.error_string(reader);
    return err_add(zip->err, "%s is a damaged zip archive or workbook: %.*s", zip->path,
                   cause ? (int)strcspn(cause, "\n") : 20, cause ? cause : "it breaks off");
}

/* A warning is only about a name that cannot be converted, which is then nullptr. */
static int next_file(struct archive *reader, struct archive_entry **entry, const char **name)
{
    locale_t before = uselocale(archive.utf8);
    int code = archive.read_next_header(reader, entry);
    code = code == ARCHIVE_WARN ? ARCHIVE_OK : code;
    *name = code == ARCHIVE_OK && archive.entry_filetype(*entry) == AE_IFREG
                ? archive.entry_pathname(*entry)
                : nullptr;
    uselocale(before);
    return code;
}

static bool copy_file(zip_t *zip, struct archive *reader, struct archive_entry *entry,
                      scratch_t *scratch)
{
    if (archive.entry_is_encrypted(entry))
        return err_add(zip->err, "%s has a password; unpack it first", zip->path);
    if (archive.entry_size(entry) > LIMIT_SCRATCH_BYTES)
        return err_add(zip->err, "%s" EXCESS, zip->path);
    uint8_t *buffer = mem_new(uint8_t, CHUNK_BYTES);
    la_ssize_t size = 0;
    while ((size = archive.read_data(reader, buffer, CHUNK_BYTES)) > 0 &&
           scratch_write(scratch, buffer, (size_t)size))
        continue;
    free(buffer);
    return size == 0 || (size < 0 && fail_as_damaged(zip, reader));
}

/* Copies the `wanted` file to `scratch`, or without one lists the names. */
static bool pass_over(zip_t *zip, const char *wanted, scratch_t *scratch)
{
    struct archive *reader = mem_check(archive.read_new());
    int code = archive.read_support_format_zip_seekable(reader);
    if (code == ARCHIVE_OK)
        code = lseek(fileno(zip->file), 0, SEEK_SET) == 0
                   ? archive.read_open_fd(reader, fileno(zip->file), CHUNK_BYTES)
                   : ARCHIVE_FATAL;
    struct archive_entry *entry = nullptr;
    const char *name = nullptr;
    while (code == ARCHIVE_OK && zip->names.n <= MOST_FILES &&
           (code = next_file(reader, &entry, &name)) == ARCHIVE_OK &&
           !(wanted && name && text_equal(name, wanted)))
        if (!wanted && name)
            vec_push(&zip->names, arena_text(&zip->arena, name));
    bool ok = false;
    if (zip->names.n > MOST_FILES)
        err_add(zip->err, "%s holds more than %d files; unpack it first", zip->path, MOST_FILES);
    else if (code == ARCHIVE_OK)
        ok = copy_file(zip, reader, entry, scratch);
    else if (code != ARCHIVE_EOF)
        fail_as_damaged(zip, reader);
    else
        ok = !wanted || err_add(zip->err, "%s is damaged: it lacks its %s", zip->path, wanted);
    archive.read_free(reader);
    return ok;
}

bool zip_open(zip_t *zip, FILE *file, const char *path, err_t *err)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, load_archive);
    *zip = (zip_t){file, path, err};
    return library_check(&archive.library, err) && pass_over(zip, nullptr, nullptr);
}

bool zip_has(const zip_t *zip, const char *name)
{
    vec_each (own, &zip->names)
        if (text_equal(*own, name))
            return true;
    return false;
}

FILE *zip_unpack(zip_t *zip, const char *name)
{
    scratch_t scratch = {zip->path, EXCESS, zip->err, .size = zip->unpacked};
    bool ok = pass_over(zip, name, &scratch);
    zip->unpacked = scratch.size;
    return scratch_finish(&scratch, ok);
}

void zip_close(zip_t *zip)
{
    vec_free(&zip->names);
    arena_free(&zip->arena);
}
