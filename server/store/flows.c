#include "server/store/flows.h"

static uint32_t area_at(sqlite3_stmt *query, int column, const areas_t *areas)
{
    int64_t area = sqlite3_column_int64(query, column);
    return area >= 0 && (size_t)area < areas->n ? (uint32_t)area : ROOT_AREA;
}

static void sum_trades(flows_t *flows, const areas_t *areas)
{
    sqlite3_stmt *query = db_query(&flows->db,
                                   "SELECT b.area, s.area, t.energy FROM trades t "
                                   "JOIN participants b ON b.id = t.buyer "
                                   "JOIN participants s ON s.id = t.seller WHERE t.slot = ?",
                                   "i", flows->traded_slot);
    while (db_next(&flows->db, query)) {
        uint32_t to = area_at(query, 0, areas);
        uint32_t from = area_at(query, 1, areas);
        uint32_t shared = areas_shared(areas, to, from);
        energy_t energy = sqlite3_column_int64(query, 2);
        for (; to != shared; to = areas->at[to].parent)
            flows->areas.at[to].in += energy;
        for (; from != shared; from = areas->at[from].parent)
            flows->areas.at[from].out += energy;
        for (; shared != NONE; shared = areas->at[shared].parent)
            flows->areas.at[shared].within += energy;
    }
    sqlite3_finalize(query);
}

static void sum_meters(flows_t *flows, const areas_t *areas)
{
    sqlite3_stmt *query =
        db_query(&flows->db,
                 "SELECT p.area, e.meter FROM ledger e JOIN participants p ON p.id = e.account "
                 "WHERE e.slot = ? AND e.posting = 0",
                 "i", flows->metered_slot);
    while (db_next(&flows->db, query))
        for (uint32_t area = area_at(query, 0, areas); area != NONE; area = areas->at[area].parent)
            flows->areas.at[area].metered += sqlite3_column_int64(query, 1);
    sqlite3_finalize(query);
}

bool flows_update(flows_t *flows, const char *path, const areas_t *areas, err_t *err)
{
    db_t *db = &flows->db;
    if (!db->name)
        db_open(db, path, path, SQLITE_OPEN_READONLY);
    int32_t traded =
        (int32_t)db_number(
            db, "SELECT slot + 1 FROM slots WHERE trades NOT NULL ORDER BY slot DESC LIMIT 1") -
        1;
    int32_t metered = (int32_t)db_number(db, "SELECT max(slot) + 1 FROM ledger") - 1;
    if (flows->areas.n != areas->n || traded != flows->traded_slot ||
        metered != flows->metered_slot) {
        flows->traded_slot = traded;
        flows->metered_slot = metered;
        for (flows->areas.n = 0; flows->areas.n < areas->n;)
            vec_push(&flows->areas, (flow_t){});
        sum_trades(flows, areas);
        sum_meters(flows, areas);
    }
    bool ok = db_ok(db, err);
    if (!ok)
        flows_free(flows); /* so that the next call starts afresh */
    return ok;
}

void flows_free(flows_t *flows)
{
    db_close(&flows->db, nullptr);
    vec_free(&flows->areas);
    *flows = (flows_t){};
}
