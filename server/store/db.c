#include "server/store/db.h"

#include "common/base/json.h"
#include "common/base/text.h"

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
    bytes_t escaped = {};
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
        sqlite3_open_v2(uri, &db->handle, flags | SQLITE_OPEN_URI | SQLITE_OPEN_NOMUTEX, nullptr);
    free(uri);
    return db_check(db, code) && db_check(db, sqlite3_busy_timeout(db->handle, BUSY_TIMEOUT_MS));
}

bool db_open(db_t *db, const char *path, const char *name, int flags)
{
    return open_with(db, path, name, flags, "");
}

bool db_open_immutable(db_t *db, const char *path, const char *name)
{
    return open_with(db, path, name, SQLITE_OPEN_READONLY, "immutable=1");
}

bool db_close(db_t *db, err_t *err)
{
    int code = sqlite3_close_v2(db->handle);
    db->handle = nullptr;
    db_check(db, code);
    bool ok = db_ok(db, err);
    err_clear(&db->failure);
    free(db->name);
    *db = (db_t){};
    return ok;
}

bool db_copy(db_t *to, db_t *from)
{
    if (!db_ok(to, nullptr) || !db_ok(from, &to->failure))
        return false;
    sqlite3_backup *backup = sqlite3_backup_init(to->handle, "main", from->handle, "main");
    if (!backup)
        return db_check(to, sqlite3_errcode(to->handle));
    int code = sqlite3_backup_step(backup, -1);
    return db_check(to, sqlite3_backup_finish(backup)) &&
           db_check(to, code == SQLITE_DONE ? SQLITE_OK : code);
}

bool db_is_intact(db_t *db)
{
    if (!db_ok(db, nullptr))
        return false;
    sqlite3_stmt *query = nullptr;
    int code = sqlite3_prepare_v2(db->handle, "PRAGMA integrity_check(1)", -1, &query, nullptr);
    if (code == SQLITE_OK)
        code = sqlite3_step(query);
    if (code != SQLITE_ROW && code != SQLITE_CORRUPT && code != SQLITE_NOTADB)
        db_check(db, code);
    bool intact = code == SQLITE_ROW && text_equal(db_text(query, 0), "ok");
    sqlite3_finalize(query);
    return intact;
}

bool db_is_in_transaction(const db_t *db)
{
    return db->handle && !sqlite3_get_autocommit(db->handle);
}

void db_leave_log(db_t *db, bool leave)
{
    if (db->handle)
        db_check(db,
                 sqlite3_db_config(db->handle, SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, leave, nullptr));
}

bool db_sync_log(db_t *db)
{
    sqlite3_file *log = nullptr;
    return db_ok(db, nullptr) &&
           db_check(db,
                    sqlite3_file_control(db->handle, "main", SQLITE_FCNTL_JOURNAL_POINTER, &log)) &&
           (!log || !log->pMethods || db_check(db, log->pMethods->xSync(log, SQLITE_SYNC_FULL)));
}

bool db_script(db_t *db, const char *sql)
{
    return db_ok(db, nullptr) &&
           db_check(db, sqlite3_exec(db->handle, sql, nullptr, nullptr, nullptr));
}

static void bind(db_t *db, sqlite3_stmt *statement, const char *types, va_list values)
{
    for (int i = 1; *types && db_ok(db, nullptr); i++, types++) {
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
    sqlite3_stmt *statement = nullptr;
    if (db_ok(db, nullptr))
        db_check(db, sqlite3_prepare_v2(db->handle, sql, -1, &statement, nullptr));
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
    if (!db_ok(db, nullptr))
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
    return db_ok(db, nullptr);
}

bool db_bind(db_t *db, sqlite3_stmt *statement, const char *types, ...)
{
    va_list values;
    va_start(values, types);
    bind(db, statement, types, values);
    va_end(values);
    return db_ok(db, nullptr);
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
