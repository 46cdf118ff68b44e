#include "server/store/writer.h"

#include <errno.h>
#include <pthread.h>
#include <signal.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "common/base/fatal.h"
#include "server/store/rows.h"
#include "server/store/wal.h"

/* A statement, or without `types` a row for the target `text`. It has the job's next `count`
 * numbers; those of texts and blobs are their lengths in the job's bytes. */
typedef struct {
    const char *text, *types;
    size_t count;
} note_t;

typedef struct {
    VEC(note_t) notes;
    numbers_t numbers;
    bytes_t bytes;
} job_t;

typedef struct {
    const char *sql;
    sqlite3_stmt *statement;
} prepared_t;

struct writer {
    job_t noted;

    /* These are the thread's while `busy`, and else the caller's. */
    job_t handed;
    db_t *db;
    fatal_t fatal;
    VEC(rows_t) tables;
    VEC(prepared_t) statements;

    bool threaded, sealed;
    pthread_t thread;
    int bell; /* an eventfd */
    pthread_mutex_t mutex;
    pthread_cond_t changed;
    bool busy, rung, ending; /* under the mutex */
};

static rows_t *table_of(writer_t *writer, const char *target)
{
    vec_each (rows, &writer->tables)
        if (rows->target == target)
            return rows;
    vec_push(&writer->tables, (rows_t){.target = target});
    return vec_last(&writer->tables);
}

static sqlite3_stmt *statement_of(writer_t *writer, const char *sql)
{
    vec_each (prepared, &writer->statements)
        if (prepared->sql == sql)
            return prepared->statement;
    vec_push(&writer->statements, (prepared_t){sql, db_query(writer->db, sql, "")});
    return vec_last(&writer->statements)->statement;
}

/* Returns where the next statement's bytes begin. */
static const char *run_statement(writer_t *writer, const note_t *note, const int64_t *numbers,
                                 const char *bytes)
{
    db_t *db = writer->db;
    sqlite3_stmt *statement = statement_of(writer, note->text);
    for (int i = 0; i < (int)note->count && db_ok(db, nullptr); i++) {
        char type = note->types[i];
        sqlite3_uint64 size = type == 't' || type == 'b' ? (sqlite3_uint64)numbers[i] : 0;
        db_check(
            db, type == 't'
                    ? sqlite3_bind_text64(statement, i + 1, bytes, size, SQLITE_STATIC, SQLITE_UTF8)
                : type == 'b' ? sqlite3_bind_blob64(statement, i + 1, bytes, size, SQLITE_STATIC)
                              : sqlite3_bind_int64(statement, i + 1, numbers[i]));
        bytes += size;
    }
    db_again(db, statement, "");
    return bytes;
}

static void write_job(writer_t *writer, job_t *job)
{
    if (job->notes.n && !db_is_in_transaction(writer->db))
        db_script(writer->db, "BEGIN IMMEDIATE");
    const int64_t *numbers = job->numbers.at;
    const char *bytes = job->bytes.at ? (const char *)job->bytes.at : "";
    vec_each (note, &job->notes) {
        if (writer->db->failure.count)
            break;
        if (note->types)
            bytes = run_statement(writer, note, numbers, bytes);
        else
            rows_add(table_of(writer, note->text), writer->db, numbers, note->count);
        if (note->count)
            numbers += note->count;
    }
    vec_each (rows, &writer->tables)
        rows_flush(rows, writer->db);
    job->notes.n = job->numbers.n = job->bytes.n = 0;
}

static void carry_out(writer_t *writer)
{
    write_job(writer, &writer->handed);
    if (writer->sealed)
        wal_seal(writer->db);
    db_script(writer->db, "COMMIT");
}

/* On the thread, running out of memory is a failure of the database like any other. Its message
 * needs memory too, so writer_wait adds that. */
static void carry_out_or_fail(writer_t *writer)
{
    fatal_catch(&writer->fatal);
    if (setjmp(writer->fatal.jump) == 0)
        carry_out(writer);
    else
        writer->db->failure.count++;
    fatal_catch(nullptr);
}

static void *work(void *context)
{
    writer_t *writer = context;
    pthread_mutex_lock(&writer->mutex);
    while (!writer->ending) {
        if (!writer->busy) {
            pthread_cond_wait(&writer->changed, &writer->mutex);
            continue;
        }
        pthread_mutex_unlock(&writer->mutex);
        carry_out_or_fail(writer);
        pthread_mutex_lock(&writer->mutex);
        writer->busy = false;
        writer->rung = writer->rung || eventfd_write(writer->bell, 1) == 0;
        pthread_cond_signal(&writer->changed);
    }
    pthread_mutex_unlock(&writer->mutex);
    return nullptr;
}

/* Returns an errno. Signals are left to the main thread. */
static int start_thread(writer_t *writer)
{
    writer->bell = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    if (writer->bell < 0)
        return errno;
    sigset_t all;
    sigset_t before;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    int error = pthread_create(&writer->thread, nullptr, work, writer);
    pthread_sigmask(SIG_SETMASK, &before, nullptr);
    writer->threaded = error == 0;
    return error;
}

writer_t *writer_new(db_t *db, bool threaded, bool sealed, err_t *err)
{
    writer_t *writer = mem_new(writer_t, 1);
    *writer = (writer_t){.db = db,
                         .sealed = sealed,
                         .bell = -1,
                         .mutex = PTHREAD_MUTEX_INITIALIZER,
                         .changed = PTHREAD_COND_INITIALIZER};
    int error = threaded ? start_thread(writer) : 0;
    if (!error)
        return writer;
    err_add(err, "cannot start a thread to write %s: %s", db->name, strerror(error));
    writer_free(writer);
    return nullptr;
}

static void free_job(job_t *job)
{
    vec_free(&job->notes);
    vec_free(&job->numbers);
    vec_free(&job->bytes);
}

void writer_free(writer_t *writer)
{
    if (!writer)
        return;
    writer_wait(writer, nullptr);
    if (writer->threaded) {
        pthread_mutex_lock(&writer->mutex);
        writer->ending = true;
        pthread_cond_signal(&writer->changed);
        pthread_mutex_unlock(&writer->mutex);
        pthread_join(writer->thread, nullptr);
    }
    if (writer->bell >= 0)
        close(writer->bell);
    vec_each (rows, &writer->tables)
        rows_free(rows);
    vec_each (prepared, &writer->statements)
        sqlite3_finalize(prepared->statement);
    vec_free(&writer->tables);
    vec_free(&writer->statements);
    free_job(&writer->noted);
    free_job(&writer->handed);
    free(writer);
}

void writer_do(writer_t *writer, const char *sql, const char *types, ...)
{
    job_t *job = &writer->noted;
    vec_push(&job->notes, (note_t){sql, types, strlen(types)});
    va_list values;
    va_start(values, types);
    for (; *types; types++) {
        if (*types == 'i' || *types == 'l') {
            vec_push(&job->numbers, *types == 'l' ? va_arg(values, int64_t) : va_arg(values, int));
            continue;
        }
        ASSERT(*types == 't' || *types == 'b');
        const char *data = va_arg(values, const char *);
        size_t size = *types == 't' ? strlen(data) : va_arg(values, size_t);
        bytes_append(&job->bytes, data, size);
        vec_push(&job->numbers, (int64_t)size);
    }
    va_end(values);
}

void writer_row(writer_t *writer, const char *target, const int64_t *values, size_t count)
{
    job_t *job = &writer->noted;
    vec_push(&job->notes, (note_t){target, nullptr, count});
    vec_reserve(&job->numbers, job->numbers.n + count);
    memcpy(job->numbers.at + job->numbers.n, values, count * sizeof *values);
    job->numbers.n += count;
}

size_t writer_backlog(const writer_t *writer)
{
    return writer->noted.numbers.n * sizeof(int64_t) + writer->noted.bytes.n;
}

void writer_commit(writer_t *writer)
{
    writer_wait(writer, nullptr);
    if (writer->noted.notes.n == 0 && !db_is_in_transaction(writer->db))
        return;
    job_t empty = writer->handed;
    writer->handed = writer->noted;
    writer->noted = empty;
    pthread_mutex_lock(&writer->mutex);
    writer->busy = true;
    pthread_cond_signal(&writer->changed);
    pthread_mutex_unlock(&writer->mutex);
}

bool writer_is_busy(writer_t *writer)
{
    pthread_mutex_lock(&writer->mutex);
    bool busy = writer->busy;
    eventfd_t count = 0;
    writer->rung = writer->rung && eventfd_read(writer->bell, &count) != 0;
    pthread_mutex_unlock(&writer->mutex);
    return busy;
}

int writer_descriptor(const writer_t *writer)
{
    return writer->bell;
}

bool writer_wait(writer_t *writer, err_t *err)
{
    if (!writer->threaded && writer->busy) {
        carry_out(writer);
        writer->busy = false;
    }
    pthread_mutex_lock(&writer->mutex);
    while (writer->busy)
        pthread_cond_wait(&writer->changed, &writer->mutex);
    pthread_mutex_unlock(&writer->mutex);
    err_t *failure = &writer->db->failure;
    if (failure->count && failure->lines.n == 0)
        err_add(failure, "%s: %s", writer->db->name, writer->fatal.message);
    return db_ok(writer->db, err);
}

db_t *writer_read(writer_t *writer)
{
    writer_wait(writer, nullptr);
    write_job(writer, &writer->noted);
    return writer->db;
}
