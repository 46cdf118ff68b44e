/* The offsets and the checksum are those of "Database File Format", sqlite.org/fileformat.html. */

#include "server/store/wal.h"

#include <endian.h>

#include "common/base/random.h"
#include "server/store/run_file.h"

enum { FILE_HEADER_BYTES = 100, JOURNAL_MODE_AT = 18, SCHEMA_COOKIE_AT = 40, MODE_WAL = 2 };
enum { LOG_HEADER_BYTES = 32, LOG_MAGIC = 0x377f0682, PAGE_BYTES_AT = 8, LOG_SALT_AT = 16 };
enum { FRAME_HEADER_BYTES = 24, COMMIT_AT = 4, FRAME_SALT_AT = 8, SALT_BYTES = 8, SUM_BYTES = 8 };
enum { SMALLEST_PAGE = 512, LARGEST_PAGE = 65536, TABLE_LEAF = 13 };

/* Stored in little-endian order. As the only row of its table, it ends the table's page. */
typedef struct {
    uint64_t previous, current;
    uint64_t cookie; /* of the schema; a VACUUM changes it, and moves the pages */
    uint64_t check;
} seal_t;

static uint64_t check_of(seal_t seal)
{
    return hash_pair(hash_pair(hash_text("seal"), le64toh(seal.cookie)),
                     hash_pair(le64toh(seal.previous), le64toh(seal.current)));
}

void wal_seal(db_t *db)
{
    seal_t seal = {};
    sqlite3_stmt *query = db_query(db, "SELECT seal FROM log_seal", "");
    const void *stored = db_next(db, query) ? sqlite3_column_blob(query, 0) : nullptr;
    if (stored && sqlite3_column_bytes(query, 0) == sizeof seal)
        memcpy(&seal, stored, sizeof seal);
    sqlite3_finalize(query);
    seal.previous = seal.current;
    sqlite3_randomness(sizeof seal.current, &seal.current);
    seal.cookie = htole64((uint32_t)db_number(db, "PRAGMA schema_version"));
    seal.check = check_of(seal);
    db_do(db, "INSERT OR REPLACE INTO log_seal (id, seal) VALUES (1, ?)", "b", &seal, sizeof seal);
}

/* False for any other page, and for one that a loss of power has torn. */
static bool seal_in(const uint8_t *page, size_t size, seal_t *seal)
{
    memcpy(seal, page + size - sizeof *seal, sizeof *seal);
    bool has_one_row = page[0] == TABLE_LEAF && page[3] == 0 && page[4] == 1;
    return has_one_row && seal->check == check_of(*seal);
}

/* The two files are read through SQLite, because to close a descriptor of our own would release
 * the locks that other connections of this process hold. */
typedef struct {
    db_t *db;
    sqlite3_file *file, *log;
    uint8_t file_header[FILE_HEADER_BYTES], log_header[LOG_HEADER_BYTES];
    size_t page_bytes;
    uint32_t sum[2];
    int64_t offset;        /* of the next frame */
    uint8_t *frame, *page; /* the last frame of the log, and a page of the file */
} wal_reader_t;

static uint32_t number_at(const uint8_t *bytes)
{
    uint32_t number = 0;
    memcpy(&number, bytes, sizeof number);
    return be32toh(number);
}

/* False beyond the file's end too. */
static bool read_at(wal_reader_t *reader, sqlite3_file *file, void *to, size_t size, int64_t offset)
{
    int code = file->pMethods->xRead(file, to, (int)size, offset);
    return code != SQLITE_IOERR_SHORT_READ && db_check(reader->db, code);
}

static void add_to_sum(wal_reader_t *reader, const uint8_t *bytes, size_t size)
{
    bool big_endian = number_at(reader->log_header) & 1;
    for (size_t i = 0; i < size / sizeof(uint32_t); i++) {
        uint32_t word = number_at(bytes + i * sizeof word);
        reader->sum[i % 2] +=
            (big_endian ? word : __builtin_bswap32(word)) + reader->sum[1 - i % 2];
    }
}

static bool sum_is(const wal_reader_t *reader, const uint8_t *stored)
{
    return reader->sum[0] == number_at(stored) && reader->sum[1] == number_at(stored + 4);
}

/* False if SQLite would take the log for empty. */
static bool read_log_header(wal_reader_t *reader)
{
    const uint8_t *header = reader->log_header;
    if (!read_at(reader, reader->log, reader->log_header, LOG_HEADER_BYTES, 0))
        return false;
    add_to_sum(reader, header, LOG_HEADER_BYTES - SUM_BYTES);
    size_t size = reader->page_bytes = number_at(header + PAGE_BYTES_AT);
    return (number_at(header) & ~1U) == LOG_MAGIC && size >= SMALLEST_PAGE &&
           size <= LARGEST_PAGE && (size & (size - 1)) == 0 &&
           sum_is(reader, header + LOG_HEADER_BYTES - SUM_BYTES);
}

/* False at the first frame that is torn, or is left over from before the log began anew. */
static bool read_frame(wal_reader_t *reader)
{
    const uint8_t *frame = reader->frame;
    size_t size = FRAME_HEADER_BYTES + reader->page_bytes;
    if (!read_at(reader, reader->log, reader->frame, size, reader->offset))
        return false;
    reader->offset += (int64_t)size;
    add_to_sum(reader, frame, FRAME_SALT_AT);
    add_to_sum(reader, frame + FRAME_HEADER_BYTES, reader->page_bytes);
    return number_at(frame) > 0 &&
           memcmp(frame + FRAME_SALT_AT, reader->log_header + LOG_SALT_AT, SALT_BYTES) == 0 &&
           sum_is(reader, frame + FRAME_HEADER_BYTES - SUM_BYTES);
}

typedef enum { LOG_FITS, LOG_IS_FOREIGN, LOG_IS_DOUBTFUL } log_verdict_t;

/* Whether the last frame is a seal, and the file's page of that number is one too. */
static bool read_seals(wal_reader_t *reader, seal_t *logged, seal_t *filed)
{
    size_t size = reader->page_bytes;
    int64_t offset = (number_at(reader->frame) - INT64_C(1)) * (int64_t)size;
    return seal_in(reader->frame + FRAME_HEADER_BYTES, size, logged) &&
           read_at(reader, reader->file, reader->page, size, offset) &&
           seal_in(reader->page, size, filed);
}

/* Unless the log fits, `pages` becomes the run's size after the log's last commit. */
static log_verdict_t judge_frames(wal_reader_t *reader, int64_t *pages)
{
    bool expects_log = reader->file_header[JOURNAL_MODE_AT] == MODE_WAL;
    bool compared = false;
    bool matched = false;
    for (seal_t logged, filed; read_frame(reader);) {
        if (expects_log && read_seals(reader, &logged, &filed)) {
            compared = true;
            matched |= filed.current == logged.previous || filed.current == logged.current;
            if (matched &&
                le64toh(logged.cookie) == number_at(reader->file_header + SCHEMA_COOKIE_AT))
                return LOG_FITS;
        }
        if (number_at(reader->frame + COMMIT_AT))
            *pages = number_at(reader->frame + COMMIT_AT);
    }
    if (*pages == 0)
        return LOG_FITS; /* SQLite applies nothing before a commit */
    return !expects_log || (compared && !matched) ? LOG_IS_FOREIGN : LOG_IS_DOUBTFUL;
}

static log_verdict_t judge_by_seals(db_t *db, int64_t *pages)
{
    wal_reader_t reader = {db, .offset = LOG_HEADER_BYTES};
    if (!db_ok(db, nullptr) ||
        !db_check(
            db, sqlite3_file_control(db->handle, "main", SQLITE_FCNTL_FILE_POINTER, &reader.file)))
        return LOG_IS_DOUBTFUL;
    sqlite3_vfs *vfs = sqlite3_vfs_find(nullptr);
    reader.log = mem_zeroed(1, (size_t)vfs->szOsFile);
    const char *name = sqlite3_filename_wal(sqlite3_db_filename(db->handle, "main"));
    int code = vfs->xOpen(vfs, name, reader.log, SQLITE_OPEN_WAL | SQLITE_OPEN_READONLY, nullptr);
    log_verdict_t verdict = code == SQLITE_OK ? LOG_FITS : LOG_IS_DOUBTFUL;
    if (code == SQLITE_OK && read_log_header(&reader)) {
        reader.frame = mem_zeroed(1, FRAME_HEADER_BYTES + reader.page_bytes);
        reader.page = mem_zeroed(1, reader.page_bytes);
        read_at(&reader, reader.file, reader.file_header, FILE_HEADER_BYTES, 0);
        verdict = judge_frames(&reader, pages);
    }
    if (reader.log->pMethods)
        reader.log->pMethods->xClose(reader.log);
    free(reader.log);
    free(reader.frame);
    free(reader.page);
    return verdict;
}

/* What holds after each commit of lem 0.1.0, and not if some of them are missing. */
static const char tables_agree[] =
    "SELECT (SELECT count(*) = coalesce(max(id), 0) FROM journal)"
    " AND (SELECT count(*) FROM slots) >="
    "     (SELECT coalesce(min(max(slot) + 1, (SELECT slots FROM run)), 0) FROM journal)"
    " AND (SELECT count(*) FROM ledger WHERE account = -1 AND posting = 0) >="
    "     (SELECT count(digest) - 2 FROM slots)"
    " AND NOT EXISTS (SELECT 1 FROM trades WHERE slot >= (SELECT count(*) FROM slots))"
    " AND NOT EXISTS (SELECT 1 FROM slots s"
    "     WHERE s.trades != (SELECT count(*) FROM trades t WHERE t.slot = s.slot))";

/* For a log without seals, which lem 0.1.0 or another program wrote: reads the whole run as it
 * would be with the log. */
static bool is_whole_with_log(db_t *db, int64_t pages)
{
    db_leave_log(db, true);
    return db_is_intact(db) && (pages == 0 || db_number(db, "PRAGMA page_count") == pages) &&
           (db_number(db, "PRAGMA user_version") != 1 || db_number(db, tables_agree));
}

static bool log_fits(const char *path, err_t *err)
{
    if (!run_file_has_log(path))
        return true;
    db_t db;
    db_open(&db, path, path, SQLITE_OPEN_READONLY);
    int64_t pages = 0;
    log_verdict_t verdict = judge_by_seals(&db, &pages);
    bool fits =
        verdict == LOG_FITS || run_file_is_served(path) ||
        (verdict == LOG_IS_DOUBTFUL && db_ok(&db, nullptr) && is_whole_with_log(&db, pages));
    return db_close(&db, err) && fits;
}

bool wal_check(const char *path, err_t *err)
{
    /* A daemon that stops may empty the log while it is read, so a misfit is looked at twice. */
    size_t problems = err->count;
    for (int look = 0; look < 2 && err->count == problems; look++)
        if (log_fits(path, err))
            return true;
    if (err->count > problems)
        return false;
    char *file = run_file_resolve(path);
    err_add(err,
            "the log %s-wal does not belong to %s, as when a backup was copied over a killed run. "
            "Neither was changed. Put the log's own file back, or use 'lem restore BACKUP %s'",
            file, path, path);
    free(file);
    return false;
}
