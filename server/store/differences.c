#include "server/store/differences.h"

#include "common/base/text.h"
#include "server/store/schema.h"

/* The first two are the input, and the others depend on when the daemon ran. */
static const char *const unchecked[] = {"journal",          "rules_version", "snapshot",
                                        "last_readings",    "clock",         "log_seal",
                                        "published_prices", "last_plans",    nullptr};

/* The two are walked side by side, in the order of the key. A row has the key's columns first, and
 * then all columns. */
typedef struct {
    const char *name;
    int keys;
    sqlite3_stmt *stored, *computed;
    differences_t *differences;
} compared_table_t;

static int rank_of(int type)
{
    return type == SQLITE_NULL ? 0 : type == SQLITE_TEXT ? 2 : type == SQLITE_BLOB ? 3 : 1;
}

/* In SQLite's order. */
static int compare_cells(const compared_table_t *table, int column)
{
    sqlite3_stmt *a = table->stored;
    sqlite3_stmt *b = table->computed;
    int a_type = sqlite3_column_type(a, column);
    int b_type = sqlite3_column_type(b, column);
    if (a_type == SQLITE_INTEGER && b_type == SQLITE_INTEGER) {
        int64_t x = sqlite3_column_int64(a, column);
        int64_t y = sqlite3_column_int64(b, column);
        return COMPARE(x, y);
    }
    if (rank_of(a_type) != rank_of(b_type) || a_type == SQLITE_NULL)
        return COMPARE(rank_of(a_type), rank_of(b_type));
    if (a_type == SQLITE_FLOAT || b_type == SQLITE_FLOAT)
        return COMPARE(sqlite3_column_double(a, column), sqlite3_column_double(b, column));
    const void *x = sqlite3_column_blob(a, column);
    const void *y = sqlite3_column_blob(b, column);
    int x_size = sqlite3_column_bytes(a, column);
    int y_size = sqlite3_column_bytes(b, column);
    int order = x && y ? memcmp(x, y, (size_t)MIN(x_size, y_size)) : 0;
    return order ? order : COMPARE(x_size, y_size);
}

static void append_cell(sqlite3_str *line, sqlite3_stmt *row, int column)
{
    int type = sqlite3_column_type(row, column);
    if (type != SQLITE_BLOB) {
        sqlite3_str_appendf(line, type == SQLITE_TEXT ? "'%.60s'" : "%s",
                            type == SQLITE_NULL ? "NULL" : db_text(row, column));
        return;
    }
    const uint8_t *bytes = sqlite3_column_blob(row, column);
    sqlite3_str_appendall(line, "0x");
    for (int i = 0; i < MIN(sqlite3_column_bytes(row, column), 32); i++)
        sqlite3_str_appendf(line, "%02x", bytes[i]);
}

static sqlite3_str *begin_line(const compared_table_t *table, sqlite3_stmt *row)
{
    sqlite3_str *line = sqlite3_str_new(nullptr);
    sqlite3_str_appendall(line, table->name);
    for (int i = 0; i < table->keys; i++) {
        sqlite3_str_appendf(line, ", %s ", sqlite3_column_name(row, i));
        append_cell(line, row, i);
    }
    sqlite3_str_appendall(line, ": ");
    return line;
}

static void end_line(const compared_table_t *table, sqlite3_str *line, const char *ending)
{
    char *text = mem_check(sqlite3_str_finish(line));
    err_add(&table->differences->found, "%s%s", text, ending);
    sqlite3_free(text);
}

/* A slot that was opened in a file of an earlier version does not date the corrections. */
static bool is_from_before(const compared_table_t *table, int column)
{
    return sqlite3_column_type(table->stored, column) == SQLITE_NULL &&
           text_equal(sqlite3_column_name(table->computed, column), "last_posting");
}

static void compare_rows(const compared_table_t *table)
{
    sqlite3_str *line = nullptr;
    for (int i = table->keys; i < sqlite3_column_count(table->computed); i++) {
        if (compare_cells(table, i) == 0 || is_from_before(table, i))
            continue;
        if (line)
            sqlite3_str_appendall(line, "; ");
        else
            line = begin_line(table, table->computed);
        sqlite3_str_appendf(line, "%s is ", sqlite3_column_name(table->computed, i));
        append_cell(line, table->stored, i);
        sqlite3_str_appendall(line, " but should be ");
        append_cell(line, table->computed, i);
    }
    if (line)
        end_line(table, line, "");
}

static void walk(const compared_table_t *table, db_t *stored, db_t *computed)
{
    bool in_stored = db_next(stored, table->stored);
    bool in_computed = db_next(computed, table->computed);
    while ((in_stored || in_computed) && db_ok(stored, nullptr) && db_ok(computed, nullptr)) {
        int order = in_computed - in_stored;
        for (int i = 0; order == 0 && i < table->keys; i++)
            order = compare_cells(table, i);
        if (order < 0)
            end_line(table, begin_line(table, table->stored), "this row was added");
        else if (order > 0)
            end_line(table, begin_line(table, table->computed), "this row was removed");
        else
            compare_rows(table);
        table->differences->rows++;
        if (order <= 0)
            in_stored = db_next(stored, table->stored);
        if (order >= 0)
            in_computed = db_next(computed, table->computed);
    }
}

/* Appends the quoted names that a query about the table gives, and counts them. */
static int append_names(sqlite3_str *list, db_t *db, const char *sql, const char *table)
{
    int count = 0;
    sqlite3_stmt *query = db_query(db, sql, "t", table);
    while (db_next(db, query))
        sqlite3_str_appendf(list, "%s\"%w\"", count++ ? ", " : "", db_text(query, 0));
    sqlite3_finalize(query);
    return count;
}

static void compare_table(db_t *stored, db_t *computed, const char *name,
                          differences_t *differences)
{
    compared_table_t table = {name, .differences = differences};
    sqlite3_str *list = sqlite3_str_new(nullptr);
    table.keys = append_names(list, computed,
                              "SELECT name FROM pragma_table_info(?) WHERE pk ORDER BY pk", name);
    if (table.keys == 0)
        sqlite3_str_appendall(list, "rowid");
    table.keys = MAX(table.keys, 1);
    char *keys = mem_check(sqlite3_str_finish(list));

    list = sqlite3_str_new(nullptr);
    sqlite3_str_appendf(list, "SELECT %s, ", keys);
    append_names(list, computed,
                 "SELECT name FROM pragma_table_info(?) WHERE name != 'written_by' ORDER BY cid",
                 name);
    sqlite3_str_appendf(list, " FROM \"%w\" ORDER BY %s", name, keys);
    char *sql = mem_check(sqlite3_str_finish(list));
    table.stored = db_query(stored, sql, "");
    table.computed = db_query(computed, sql, "");
    walk(&table, stored, computed);
    sqlite3_finalize(table.stored);
    sqlite3_finalize(table.computed);
    sqlite3_free(sql);
    sqlite3_free(keys);
}

static const char definitions[] =
    "SELECT type, name, sql FROM sqlite_schema WHERE type IN ('table', 'view')";

/* A view that was replaced could show anything. `lookup` finds a definition by name and text. */
static bool is_defined_alike(db_t *stored, const char *lookup, sqlite3_stmt *definition,
                             differences_t *differences)
{
    const char *name = db_text(definition, 1);
    sqlite3_stmt *query = db_query(stored, lookup, "tt", name, db_text(definition, 2));
    bool alike = db_next(stored, query);
    sqlite3_finalize(query);
    return alike || err_add(&differences->found, "the %s %s was removed or redefined",
                            db_text(definition, 0), name);
}

/* A migration that replaces a view would hide what had been done to it. */
static bool was_defined_alike(db_t *stored, differences_t *differences)
{
    db_t blank;
    db_open(&blank, "", "a temporary file", SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE);
    schema_migrate(&blank, stored->version);
    sqlite3_stmt *query = db_query(&blank, definitions, "");
    bool alike = true;
    while (db_next(&blank, query))
        alike &= is_defined_alike(stored,
                                  "SELECT 1 FROM temp.unmigrated_schema WHERE name = ? AND sql = ?",
                                  query, differences);
    sqlite3_finalize(query);
    return db_close(&blank, &stored->failure) && alike;
}

void differences_find(db_t *stored, db_t *computed, differences_t *differences)
{
    if (stored->version < schema_newest() && !was_defined_alike(stored, differences))
        return;
    sqlite3_stmt *query = db_query(computed, definitions, "");
    while (db_ok(stored, nullptr) && db_next(computed, query)) {
        const char *name = db_text(query, 1);
        if (is_defined_alike(stored, "SELECT 1 FROM sqlite_schema WHERE name = ? AND sql = ?",
                             query, differences) &&
            text_equal(db_text(query, 0), "table") && text_find(name, unchecked) < 0)
            compare_table(stored, computed, name, differences);
    }
    sqlite3_finalize(query);
}
