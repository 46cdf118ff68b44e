#include "common/input/table/codepage.h"

#include <ctype.h>
#include <pthread.h>
#include <stdio.h>
#include <uchardet.h>

#include "common/base/library.h"
#include "common/base/log.h"
#include "common/base/text.h"

#define FUNCTIONS(each) each(new) each(delete) each(handle_data) each(data_end) each(get_charset)

/* With the C++ runtime that it needs, uchardet would be a tenth of an agent's memory. */
static struct {
#define DECLARE(name) typeof(uchardet_##name) *(name);
    FUNCTIONS(DECLARE)
    bool loaded;
} detect;

static void load(void)
{
    library_t library = {"libuchardet.so.0", "uchardet", "libuchardet0"};
#define FIND(name) detect.name = LIBRARY_FIND(&library, uchardet_##name);
    FUNCTIONS(FIND)
    err_t err = {};
    detect.loaded = library_check(&library, &err);
    if (!detect.loaded)
        log_warning("only Latin code pages are recognised: %s", err_text(&err));
    err_clear(&err);
}

static size_t longest_run_of_high_bytes(const bytes_t *text)
{
    size_t longest = 0;
    for (size_t i = 0, run = 0; i < text->n; i++) {
        run = text->at[i] >= 0x80 ? run + 1 : 0;
        longest = MAX(longest, run);
    }
    return longest;
}

/* A table has too few words for uchardet to tell the Latin code pages apart. So it is asked only
 * about runs of high bytes, which other scripts make. */
bool code_page_of_other_script(const bytes_t *text, char name[CODE_PAGE_NAME_SIZE])
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    if (longest_run_of_high_bytes(text) < 4)
        return false;
    pthread_once(&once, load);
    if (!detect.loaded)
        return false;
    uchardet_t detector = mem_check(detect.new());
    if (detect.handle_data(detector, (const char *)text->at, text->n) != 0)
        mem_exhausted();
    detect.data_end(detector);
    const char *found = detect.get_charset(detector);
    snprintf(name, CODE_PAGE_NAME_SIZE, "%s", text_equal(found, "SHIFT_JIS") ? "CP932" : found);
    detect.delete(detector);
    return *name && !text_after(name, "UTF") && !text_after(name, "ISO-8859");
}

/* Central Europe shows by letters that would be signs in the West. */
const char *code_page_of_latin(const bytes_t *text)
{
    static const char central_letters[] = "\x8c\x8d\x8f\x9c\x9d\x9f\xa5\xaf\xb3\xb9\xbe";
    for (size_t i = 0; i + 1 < text->n; i++)
        if (text->at[i] >= 0x80 && strchr(central_letters, text->at[i]) &&
            (islower(text->at[i + 1]) || text->at[i + 1] >= 0xe0))
            return "WINDOWS-1250";
    return "WINDOWS-1252";
}
