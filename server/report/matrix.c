#include "server/report/matrix.h"

#include "common/base/json.h"
#include "server/book/areas.h"
#include "server/report/queries.h"

enum { MOST_NAMED = 12, BY_PARTICIPANT = -1 };

/* An area, or a participant. */
typedef struct {
    const char *name;
    uint32_t number;
    total_t traded;
} matrix_group_t;

typedef struct {
    int level; /* or BY_PARTICIPANT */
    texts_t names;
    size_t others;
    uint32_t *place; /* by participant: its row and column */
    total_t cells[MOST_NAMED + 1][MOST_NAMED + 1];
} matrix_t;

static int busiest_first(const void *left, const void *right)
{
    const matrix_group_t *a = left;
    const matrix_group_t *b = right;
    return a->traded != b->traded ? COMPARE(b->traded, a->traded) : COMPARE(a->number, b->number);
}

static int by_name(const void *left, const void *right)
{
    return strverscmp(((const matrix_group_t *)left)->name, ((const matrix_group_t *)right)->name);
}

/* One whose home is above the level stays in its home. */
static uint32_t area_at(const areas_t *areas, const participant_spec_t *spec, int level)
{
    uint32_t area = areas_find(areas, spec->area);
    while (areas->at[area].level < level)
        area = areas->at[area].parent;
    return area;
}

static void matrix_init(matrix_t *matrix, const indicators_t *indicators, const areas_t *areas,
                        int level)
{
    size_t participants = indicators->scenario->participants.n;
    size_t count = level == BY_PARTICIPANT ? participants : areas->n;
    *matrix = (matrix_t){.level = level, .place = mem_new(uint32_t, participants)};
    matrix_group_t *groups = mem_new(matrix_group_t, count);
    for (uint32_t i = 0; i < participants; i++) {
        const participant_spec_t *spec = indicators_row(indicators, i);
        uint32_t number = level == BY_PARTICIPANT ? i : area_at(areas, spec, level);
        matrix->place[i] = number;
        groups[number].name = level == BY_PARTICIPANT ? spec->name : areas->at[number].path;
        groups[number].number = number;
        if (i < indicators->bills.n)
            groups[number].traded += indicators->bills.at[i].bought + indicators->bills.at[i].sold;
    }
    size_t used = 0;
    for (size_t i = 0; i < count; i++)
        if (groups[i].name)
            groups[used++] = groups[i];
    size_t named = MIN(used, MOST_NAMED);
    qsort(groups, used, sizeof *groups, busiest_first);
    qsort(groups, named, sizeof *groups, by_name);

    uint32_t *places = mem_new(uint32_t, count);
    for (size_t i = 0; i < used; i++)
        places[groups[i].number] = (uint32_t)MIN(i, named);
    for (size_t i = 0; i < participants; i++)
        matrix->place[i] = places[matrix->place[i]];
    for (size_t i = 0; i < named; i++)
        vec_push(&matrix->names, groups[i].name);
    matrix->others = used - named;
    free(places);
    free(groups);
}

static json_t *matrix_json(const matrix_t *matrix, const scenario_t *scenario)
{
    json_t *names = mem_check(json_array());
    vec_each (name, &matrix->names)
        json_push(names, json_text(*name));
    json_t *rows = mem_check(json_array());
    size_t size = matrix->names.n + (matrix->others > 0);
    for (size_t seller = 0; seller < size; seller++) {
        json_t *row = mem_check(json_array());
        for (size_t buyer = 0; buyer < size; buyer++)
            json_push(row, json_amount(matrix->cells[seller][buyer], KWH));
        json_push(rows, row);
    }
    json_t *json = mem_check(json_object());
    json_put(json, "by",
             matrix->level == BY_PARTICIPANT
                 ? json_null()
                 : json_text(scenario->levels.at[matrix->level].name.text));
    json_put(json, "names", names);
    json_put(json, "others", json_integer((json_int_t)matrix->others));
    json_put(json, "kwh", rows);
    return json;
}

json_t *matrix_read_all(db_t *db, const indicators_t *indicators, const period_t *period)
{
    const scenario_t *scenario = indicators->scenario;
    areas_t areas;
    areas_init(&areas, scenario);
    matrix_t matrices[LIMIT_LEVELS];
    size_t count = 0;
    for (int level = (int)scenario->levels.n - 2; level >= BY_PARTICIPANT; level--)
        matrix_init(&matrices[count++], indicators, &areas, level);

    sqlite3_stmt *row = db_query(db, queries_sql("flows"), "ii", period->first, period->end);
    while (db_next(db, row)) {
        size_t seller = (size_t)sqlite3_column_int64(row, 0);
        size_t buyer = (size_t)sqlite3_column_int64(row, 1);
        energy_t energy = sqlite3_column_int64(row, 2);
        for (size_t i = 0; MAX(seller, buyer) < scenario->participants.n && i < count; i++)
            matrices[i].cells[matrices[i].place[seller]][matrices[i].place[buyer]] += energy;
    }
    sqlite3_finalize(row);

    json_t *all = mem_check(json_array());
    for (size_t i = 0; i < count; i++) {
        json_push(all, matrix_json(&matrices[i], scenario));
        vec_free(&matrices[i].names);
        free(matrices[i].place);
    }
    areas_free(&areas);
    return all;
}
