#include "server/store/segments.h"

#include "server/store/columns.h"

/* Like COLUMN_READ, for tables in which NULL stands for UNKNOWN. */
#define COLUMN_READ_OR_UNKNOWN(name, field)                                                        \
    row->field = (typeof(row->field))number_at(query, column++);

static void write_member(writer_t *writer, int32_t slot, const segment_t *segment,
                         const segment_member_t *row)
{
    writer_put(writer,
               "segment_members (slot, area, segment" SEGMENT_MEMBER_COLUMNS(COLUMN_NAME) ")", slot,
               segment->area, segment->number SEGMENT_MEMBER_COLUMNS(COLUMN_VALUE));
}

void segments_write(writer_t *writer, int32_t slot, const segment_t *row)
{
    writer_put(writer, "segments (slot" SEGMENT_COLUMNS(COLUMN_NAME) ")",
               slot SEGMENT_COLUMNS(COLUMN_VALUE));
    for (size_t i = 0; i < row->n; i++)
        write_member(writer, slot, row, &row->members[i]);
}

static int64_t number_at(sqlite3_stmt *query, int column)
{
    return sqlite3_column_type(query, column) == SQLITE_NULL ? UNKNOWN
                                                             : sqlite3_column_int64(query, column);
}

static void read_member(sqlite3_stmt *query, int column, segment_member_t *row)
{
    // NOLINTNEXTLINE(*EnumCastOutOfRange): the column of the side is NOT NULL
    SEGMENT_MEMBER_COLUMNS(COLUMN_READ_OR_UNKNOWN)
    row->side = row->side ? SIDE_OFFER : SIDE_BID;
}

static void read_segment(sqlite3_stmt *query, int column, segment_t *row)
{
    SEGMENT_COLUMNS(COLUMN_READ_OR_UNKNOWN)
}

void segments_read(db_t *db, int64_t first, int64_t end, event_fn *emit, void *context)
{
    VEC(segment_member_t) members = {};
    sqlite3_stmt *query = db_query(
        db,
        "SELECT slot" SEGMENT_COLUMNS(COLUMN_NAME) " FROM segments WHERE slot >= ? AND slot < ?",
        "ll", first, end);
    sqlite3_stmt *of_members = db_query(
        db,
        "SELECT slot" SEGMENT_MEMBER_COLUMNS(
            COLUMN_NAME) " FROM segment_members WHERE slot = ? AND area = ? AND segment = ?",
        "");
    while (db_next(db, query)) {
        int32_t slot = sqlite3_column_int(query, 0);
        segment_t segment = {};
        read_segment(query, 1, &segment);
        const int64_t key[] = {slot, segment.area, segment.number};
        for (size_t i = 0; i < COUNT(key); i++)
            db_check(db, sqlite3_bind_int64(of_members, (int)i + 1, key[i]));
        for (members.n = 0; db_next(db, of_members);) {
            vec_push(&members, (segment_member_t){});
            read_member(of_members, 1, vec_last(&members));
        }
        segment.members = members.at;
        segment.n = members.n;
        emit(context, &(event_t){EVENT_SEGMENT, NONE, slot, .segment = &segment});
    }
    sqlite3_finalize(of_members);
    sqlite3_finalize(query);
    vec_free(&members);
}
