#include "common/input/container/container.h"

#include <errno.h>

#include "common/base/text.h"
#include "common/input/container/formats.h"
#include "common/input/container/unpack.h"

#define SAVE_AS_CSV "open it in a spreadsheet and choose File > Save As > CSV UTF-8"

enum { MOST_WRAPPINGS = 4, HEAD_BYTES = 4096, TAR_MARK_AT = 257 };

/* Formats that are text. The first that fits is used, and without `convert` it is only named. */
static const struct {
    const char *name;
    const char *beginnings; /* between bars, and without white space */
    const char *mark;       /* that it also has near its beginning */
    bool (*convert)(table_t *text, converted_t *rows);
} formats[] = {
    {"JSON", "{\"|[{|[[|[]|{}", "", json_rows_convert},
    {"JSON with a comment or a fence before it; take that out", "```|//|/*", "\":"},
    {"ENTSO-E XML", "<", "_MarketDocument", entsoe_convert},
    {"Green Button XML", "<", "naesb.org/espi", green_button_convert},
    {"Green Button XML", "<", "www.w3.org/2005/Atom", green_button_convert},
    {"a web page; if it shows a table, " SAVE_AS_CSV, "<html|<!doctypehtml|<table", ""},
    {"a spreadsheet in XML; " SAVE_AS_CSV, "<", ":office:spreadsheet"},
    {"XML, of which only that of ENTSO-E and of Green Button is read", "<?xml|<!", ""},
    {"XML, of which only that of ENTSO-E and of Green Button is read", "<", "</"},
    {"NEM12", "100,NEM12|\"100\",\"NEM12|100;NEM12", "", nem12_convert},
    {"NEM12", "200,", "\n300,", nem12_convert},
    {"NEM12", "200;", "\n300;", nem12_convert},
    {"NEM13, which is not read; ask for NEM12, which has the intervals", "100,NEM13", ""},
};

/* Archives that are not read, by a file that they hold. */
static const struct {
    const char *file, *name;
} strangers[] = {
    {"META-INF/manifest.xml", "an OpenDocument file (.ods)"},
    {"xl/workbook.bin", "a binary Excel workbook (.xlsb)"},
    {"Index/Document.iwa", "a Numbers document"},
};

static bool begins_with_one(const char *text, const char *beginnings)
{
    char packed[24] = "";
    for (size_t n = 0; *text && n + 1 < sizeof packed; text++)
        if (!strchr(" \t\r\n", *text))
            packed[n++] = *text;
    for (size_t length; *beginnings; beginnings += length + (beginnings[length] == '|')) {
        length = strcspn(beginnings, "|");
        if (strncasecmp(packed, beginnings, length) == 0)
            return true;
    }
    return false;
}

/* Replaces the table with one of the rows. */
static bool open_rows(table_t *table, converted_t *rows, bool ok, const char *format)
{
    const char *path = rows->scratch.path;
    table_close(table);
    ok = table_open(table, converted_finish(rows, ok), path, "UTF-8", '\t', rows->scratch.err);
    table->format = format;
    return ok;
}

static bool convert_text(table_t *table, const char *path, err_t *err)
{
    const char *text = (const char *)table->text.at;
    for (size_t i = 0; i < COUNT(formats); i++) {
        if (!begins_with_one(text, formats[i].beginnings) ||
            !memmem(text, MIN(table->text.n, HEAD_BYTES), formats[i].mark, strlen(formats[i].mark)))
            continue;
        if (!formats[i].convert)
            return err_add(err, "%s is %s", path, formats[i].name);
        converted_t rows = converted_new(path, err);
        return open_rows(table, &rows, formats[i].convert(table, &rows), formats[i].name);
    }
    return true;
}

typedef struct {
    table_t *table;
    const char *path;
    const container_keys_t *keys;
    err_t *err;
    char part[sizeof((table_t){}).part];
    bool has_unzipped, is_workbook;
} opener_t;

/* Archives from a Mac have a second file for each, in a folder or under a name of its own. Others
 * come with something to read. */
static bool is_users_file(const char *name)
{
    static const char *const endings[] = {".htm", ".html", ".md", ".pdf", ".xsl", ".xslt", nullptr};
    if (strcasestr(name, "readme") ||
        (strrchr(name, '.') && text_find(strrchr(name, '.'), endings) >= 0))
        return false;
    return !text_after(name, "__MACOSX/") && *name != '.' && !strstr(name, "/.");
}

static const char *choose_file(const opener_t *opener, const zip_t *zip)
{
    const char *wanted = opener->has_unzipped ? nullptr : opener->keys->unzip;
    texts_t names = {}, fitting = {};
    vec_each (name, &zip->names) {
        const char *slash = strrchr(*name, '/');
        if (is_users_file(*name))
            vec_push(&names, *name);
        if (wanted ? text_equal(*name, wanted) || (slash && text_equal(slash + 1, wanted))
                   : is_users_file(*name))
            vec_push(&fitting, *name);
    }
    const char *chosen = fitting.n == 1 ? fitting.at[0] : nullptr;
    if (names.n == 0 && !chosen)
        err_add(opener->err, "%s is a zip archive without any table", opener->path);
    else if (fitting.n == 0)
        err_add(opener->err, "%s has no file '%s'; %s", opener->path, wanted,
                text_hint(wanted, names.at, names.n, sizeof(char *)).text);
    else if (!chosen)
        err_add(opener->err, "%s holds %zu files, such as '%s' and '%s'; %s", opener->path,
                fitting.n, fitting.at[0], fitting.at[1],
                opener->keys->is_series && !opener->has_unzipped
                    ? "choose one with 'unzip' (--unzip)"
                    : "unpack it");
    vec_free(&names);
    vec_free(&fitting);
    return chosen;
}

static void read_workbook(opener_t *opener, zip_t *zip)
{
    converted_t rows = converted_new(opener->path, opener->err);
    rows.hides_mark = opener->keys->is_series;
    const char *sheet =
        workbook_convert(zip, opener->keys->is_series ? opener->keys->sheet : "1", &rows);
    snprintf(opener->part, sizeof opener->part, "%s", sheet ? sheet : "");
    opener->is_workbook = open_rows(opener->table, &rows, sheet != nullptr, "xlsx");
    opener->table->is_typed = true;
}

/* The file that it holds. nullptr on failure, and for a workbook, which is read at once. */
static FILE *open_zip(opener_t *opener, FILE *file)
{
    zip_t zip;
    bool ok = zip_open(&zip, file, opener->path, opener->err);
    for (size_t i = 0; ok && i < COUNT(strangers); i++)
        if (zip_has(&zip, strangers[i].file))
            ok = err_add(opener->err, "%s is %s; " SAVE_AS_CSV, opener->path, strangers[i].name);
    FILE *inner = nullptr;
    if (ok && zip_has(&zip, WORKBOOK_FILE)) {
        read_workbook(opener, &zip);
    } else if (ok) {
        const char *name = choose_file(opener, &zip);
        inner = name ? zip_unpack(&zip, name) : nullptr;
        snprintf(opener->part, sizeof opener->part, "%s", name ? name : "");
        opener->has_unzipped = true;
    }
    zip_close(&zip);
    return inner;
}

/* The file within all its wrappings, as open_zip returns it. */
static FILE *unwrap(opener_t *opener, FILE *file)
{
    for (int wrappings = 0; file; wrappings++) {
        char head[TAR_MARK_AT + 8] = "";
        size_t size = fread(head, 1, sizeof head - 1, file); /* a failure shows again later */
        if (fseek(file, 0, SEEK_SET) != 0) {
            err_add(opener->err, "cannot read %s: %s", opener->path, strerror(errno));
            fclose(file);
            return nullptr;
        }
        clearerr(file);
        bool is_zip = text_after(head, "PK\3\4");
        bool is_tar = size > TAR_MARK_AT && !head[99] && text_after(head + TAR_MARK_AT, "ustar");
        if (!is_zip && !is_tar && !text_after(head, "\x1f\x8b"))
            return file;
        FILE *inner = nullptr;
        if (is_tar || wrappings == MOST_WRAPPINGS)
            err_add(opener->err, "%s is %s; unpack it", opener->path,
                    is_tar ? "a tar archive, which is not read" : "packed too many times over");
        else
            inner = is_zip ? open_zip(opener, file) : gzip_unpack(file, opener->path, opener->err);
        fclose(file);
        file = inner;
    }
    return nullptr;
}

bool container_open(table_t *table, const char *path, const container_keys_t *keys, err_t *err)
{
    *table = (table_t){};
    opener_t opener = {table, path, keys, err};
    FILE *file = unwrap(&opener, source_file(path, err));
    bool ok = opener.is_workbook ||
              (file && table_open(table, file, path, keys->encoding, keys->separator, err) &&
               (!keys->is_series || convert_text(table, path, err)));
    memcpy(table->part, opener.part, sizeof table->part);
    return ok &&
           (!keys->sheet || opener.is_workbook ||
            err_add(err, "%s is no workbook, so it has no sheet '%s'", path, keys->sheet)) &&
           (!keys->unzip || opener.has_unzipped ||
            err_add(err, "%s is no zip archive, so it holds no file '%s'", path, keys->unzip));
}
