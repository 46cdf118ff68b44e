#include "server/store/db.h"

#include <errno.h>
#include <unistd.h>

#include "common/base/files.h"
#include "common/base/json.h"
#include "common/base/resource.h"
#include "common/base/text.h"

/* "LEM1", in the header of every run. */
#define APPLICATION_ID 0x4c454d31

enum { BUSY_TIMEOUT_MS = 5000 };

bool db_check(db_t *db, int code)
{
    if (code != SQLITE_OK && db->failure.count == 0) {
        int system = db->handle && (code == SQLITE_IOERR || code == SQLITE_CANTOPEN)
                         ? sqlite3_system_errno(db->handle)
                         : 0;
        bool described = db->handle && sqlite3_errcode(db->handle) == code;
        err_add(&db->failure, "%s: %s%s%s", db->name,
                described ? sqlite3_errmsg(db->handle) : sqlite3_errstr(code), system ? ": " : "",
                system ? strerror(system) : "");
    }
    return db->failure.count == 0;
}

bool db_ok(const db_t *db, err_t *err)
{
    if (db->failure.count && err)
        err_add(err, "%s", err_text(&db->failure));
    return db->failure.count == 0;
}

/* A path as a URI, so that no file's name is mistaken for one, or for ":memory:". */
static char *uri_of(const char *path, const char *parameters)
{
    bytes_t escaped = {0};
    for (; *path; path++)
        text_append(&escaped, strchr("%?#/", *path) ? "%%%02X" : "%c", *path);
    char *text = text_finish(&escaped);
    char *uri = text_format("file:%s%s?%s", text_after(text, "%2F") ? "" : "./", text, parameters);
    free(text);
    return uri;
}

static bool open_with(db_t *db, const char *path, const char *name, int flags,
                      const char *parameters)
{
    *db = (db_t){.name = mem_text(name)};
    char *uri = *path ? uri_of(path, parameters) : mem_text("");
    int code =
        sqlite3_open_v2(uri, &db->handle, flags | SQLITE_OPEN_URI | SQLITE_OPEN_NOMUTEX, NULL);
    free(uri);
    return db_check(db, code) && db_check(db, sqlite3_busy_timeout(db->handle, BUSY_TIMEOUT_MS));
}

bool db_open(db_t *db, const char *path, const char *name, int flags)
{
    return open_with(db, path, name, flags, "");
}

bool db_close(db_t *db, err_t *err)
{
    int code = sqlite3_close_v2(db->handle);
    db->handle = NULL;
    db_check(db, code);
    bool ok = db_ok(db, err);
    err_clear(&db->failure);
    free(db->name);
    *db = (db_t){0};
    return ok;
}

/* A migration is a resource whose name begins with its number: 001-run.sql. */
static const char *migration(int64_t version)
{
    char prefix[24];
    snprintf(prefix, sizeof prefix, "%03d-", (int)version);
    for (const resource_t *resource = resources; resource->name; resource++)
        if (text_after(resource->name, prefix))
            return resource->text;
    return NULL;
}

/* The file's version, or 0 after a failure. */
static int64_t check_version(db_t *db)
{
    int64_t id = db_number(db, "PRAGMA application_id");
    int64_t version = db_number(db, "PRAGMA user_version");
    if (db_ok(db, NULL) && (id != APPLICATION_ID || version < 1))
        err_add(&db->failure, "%s is not a run of lem", db->name);
    else if (db_ok(db, NULL) && !migration(version))
        err_add(&db->failure, "%s has version %d, which needs a newer lem", db->name, (int)version);
    return db_ok(db, NULL) ? version : 0;
}

bool db_migrate(db_t *db)
{
    int64_t version = db_number(db, "SELECT count(*) FROM sqlite_schema") ? check_version(db) : 0;
    for (const char *script; (script = migration(++version));) {
        char *stamp = text_format("PRAGMA application_id = %d; PRAGMA user_version = %d",
                                  APPLICATION_ID, (int)version);
        db_script(db, "BEGIN IMMEDIATE");
        db_script(db, script);
        db_script(db, stamp);
        db_script(db, "COMMIT");
        free(stamp);
    }
    return db_ok(db, NULL);
}

/* Readers leave the file as it is, so an older one is migrated in a temporary copy. */
static bool migrate_copy(db_t *db)
{
    sqlite3 *original = db->handle;
    if (db_check(db, sqlite3_open_v2("", &db->handle, SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE,
                                     NULL))) {
        sqlite3_backup *backup = sqlite3_backup_init(db->handle, "main", original, "main");
        if (backup)
            sqlite3_backup_step(backup, -1); /* its result comes again from the finish */
        db_check(db, backup ? sqlite3_backup_finish(backup) : sqlite3_errcode(db->handle));
    }
    db_check(db, sqlite3_close_v2(original));
    return db_migrate(db);
}

bool db_open_run(db_t *db, const char *path)
{
    if (access(path, R_OK) != 0) {
        *db = (db_t){.name = mem_text(path)};
        return err_add(&db->failure, "cannot read %s: %s", path, strerror(errno));
    }
    /* Even a reader makes files beside a database in WAL mode. Where it cannot, and no writer has
     * left its log, nothing can change the file. */
    char *log = text_format("%s-wal", path);
    char *folder = files_beside(path, ".");
    bool writable = access(folder, W_OK) == 0 && access(path, W_OK) == 0;
    bool frozen = !writable && !files_exist(log);
    free(folder);
    free(log);

    /* Opened for writing, the last connection can take those files away again. */
    open_with(db, path, path, writable ? SQLITE_OPEN_READWRITE : SQLITE_OPEN_READONLY,
              frozen ? "immutable=1" : "");
    int64_t version = check_version(db);
    if (version && migration(version + 1))
        migrate_copy(db);
    /* One transaction, so that all queries see the same moment of a running market. */
    return db_script(db, "PRAGMA query_only = ON; PRAGMA trusted_schema = OFF; BEGIN");
}

bool db_sync_log(db_t *db)
{
    sqlite3_file *log = NULL;
    return db_ok(db, NULL) &&
           db_check(db,
                    sqlite3_file_control(db->handle, "main", SQLITE_FCNTL_JOURNAL_POINTER, &log)) &&
           (!log || !log->pMethods || db_check(db, log->pMethods->xSync(log, SQLITE_SYNC_FULL)));
}

bool db_script(db_t *db, const char *sql)
{
    return db_ok(db, NULL) && db_check(db, sqlite3_exec(db->handle, sql, NULL, NULL, NULL));
}

static void bind(db_t *db, sqlite3_stmt *statement, const char *types, va_list values)
{
    for (int i = 1; *types && db_ok(db, NULL); i++, types++) {
        if (*types == 'i' || *types == 'l') {
            db_check(db, sqlite3_bind_int64(statement, i,
                                            *types == 'l' ? va_arg(values, int64_t)
                                                          : (int64_t)va_arg(values, int)));
        } else if (*types == 't') {
            db_check(db, sqlite3_bind_text(statement, i, va_arg(values, const char *), -1,
                                           SQLITE_TRANSIENT));
        } else {
            ASSERT(*types == 'b');
            const void *data = va_arg(values, const void *);
            db_check(db, sqlite3_bind_blob64(statement, i, data, va_arg(values, size_t),
                                             SQLITE_TRANSIENT));
        }
    }
}

static sqlite3_stmt *prepare(db_t *db, const char *sql)
{
    sqlite3_stmt *statement = NULL;
    if (db_ok(db, NULL))
        db_check(db, sqlite3_prepare_v2(db->handle, sql, -1, &statement, NULL));
    return statement;
}

sqlite3_stmt *db_query(db_t *db, const char *sql, const char *types, ...)
{
    sqlite3_stmt *statement = prepare(db, sql);
    va_list values;
    va_start(values, types);
    bind(db, statement, types, values);
    va_end(values);
    return statement;
}

bool db_next(db_t *db, sqlite3_stmt *statement)
{
    if (!db_ok(db, NULL))
        return false;
    int code = sqlite3_step(statement);
    if (code != SQLITE_ROW)
        db_check(db, sqlite3_reset(statement)); /* which repeats a step's failure */
    return code == SQLITE_ROW;
}

static bool run(db_t *db, sqlite3_stmt *statement, const char *types, va_list values)
{
    bind(db, statement, types, values);
    while (db_next(db, statement))
        continue;
    return db_ok(db, NULL);
}

bool db_again(db_t *db, sqlite3_stmt *statement, const char *types, ...)
{
    va_list values;
    va_start(values, types);
    bool ok = run(db, statement, types, values);
    va_end(values);
    return ok;
}

bool db_do(db_t *db, const char *sql, const char *types, ...)
{
    sqlite3_stmt *statement = prepare(db, sql);
    va_list values;
    va_start(values, types);
    bool ok = run(db, statement, types, values);
    va_end(values);
    sqlite3_finalize(statement);
    return ok;
}

int64_t db_number(db_t *db, const char *sql)
{
    sqlite3_stmt *statement = prepare(db, sql);
    int64_t number = db_next(db, statement) ? sqlite3_column_int64(statement, 0) : 0;
    sqlite3_finalize(statement);
    return number;
}

const char *db_text(sqlite3_stmt *statement, int column)
{
    if (sqlite3_column_type(statement, column) == SQLITE_NULL)
        return "";
    const unsigned char *text = sqlite3_column_text(statement, column);
    return text ? (const char *)text : "";
}

json_t *db_row_json(sqlite3_stmt *statement)
{
    json_t *row = mem_check(json_object());
    for (int i = 0; i < sqlite3_column_count(statement); i++) {
        int type = sqlite3_column_type(statement, i);
        const char *name = sqlite3_column_name(statement, i);
        if (!name)
            mem_exhausted();
        json_put(row, name,
                 type == SQLITE_INTEGER ? json_integer(sqlite3_column_int64(statement, i))
                 : type == SQLITE_FLOAT ? json_real(sqlite3_column_double(statement, i))
                 : type == SQLITE_NULL  ? json_null()
                                        : json_text(db_text(statement, i)));
    }
    return row;
}
