#include "common/base/tabular.h"

#include <csv.h>

#include "common/base/text.h"

/* The caller frees it. */
static char *cell_text(const column_t *column, const json_t *row)
{
    if (!row)
        return mem_text(column->heading);
    const json_t *value = json_object_get(row, column->key);
    if (json_is_number(value))
        return text_format("%.*f", column->decimals,
                           json_number_value(value) * (column->percent ? 100 : 1));
    char *text = mem_text(json_is_string(value) ? json_string_value(value) : "-");
    text_disarm(text);
    return text;
}

typedef struct {
    long width;
    bool left;
} column_layout_t;

/* A null row is the heading. */
static void append_row(bytes_t *out, const column_t *columns, const column_layout_t *layouts,
                       const json_t *row)
{
    for (size_t i = 0; columns[i].key; i++) {
        char *text = cell_text(&columns[i], row);
        int padding = (int)(layouts[i].width - text_printable_length(text));
        text_append(out, "  %*s%s%*s", layouts[i].left ? 0 : padding, "", text,
                    layouts[i].left && columns[i + 1].key ? padding : 0, "");
        free(text);
    }
    vec_push(out, '\n');
}

void tabular_append(bytes_t *out, const column_t *columns, const json_t *rows)
{
    VEC(column_layout_t) layouts = {};
    for (const column_t *column = columns; column->key; column++) {
        column_layout_t layout = {};
        for (size_t i = 0; i <= json_array_size(rows); i++) {
            const json_t *row = json_array_get(rows, i);
            char *text = cell_text(column, row);
            layout.width = MAX(layout.width, text_printable_length(text));
            layout.left |= json_is_string(json_object_get(row, column->key));
            free(text);
        }
        vec_push(&layouts, layout);
    }
    append_row(out, columns, layouts.at, nullptr);
    for (size_t i = 0; i < json_array_size(rows); i++)
        append_row(out, columns, layouts.at, json_array_get(rows, i));
    vec_free(&layouts);
}

void tabular_print(const column_t *columns, const json_t *rows)
{
    bytes_t table = {};
    tabular_append(&table, columns, rows);
    fwrite(table.at, 1, table.n, stdout);
    vec_free(&table);
}

void tabular_csv_text(FILE *to, const char *text)
{
    char first = text[strspn(text, " ")];
    char *safe = text_format("%s%s", first && strchr("=+-@", first) ? "'" : "", text);
    text_disarm(safe);
    size_t length = strlen(safe);
    if (strpbrk(safe, ",;\"") || (length && (safe[0] == ' ' || safe[length - 1] == ' ')))
        csv_fwrite(to, safe, length);
    else
        fputs(safe, to);
    free(safe);
}
