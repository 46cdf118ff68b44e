#include "server/listener/complaints.h"

#include "common/base/log.h"
#include "common/base/text.h"

enum { COMPLAINTS_PER_SECOND = 10 };

void complaints_log(complaints_t *complaints, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    char *text = text_vformat(format, arguments);
    va_end(arguments);
    log_write(complaints->count++ < COMPLAINTS_PER_SECOND ? LOG_AT_WARNING : LOG_AT_DEBUG, "%s",
              text);
    free(text);
}

void complaints_end_second(complaints_t *complaints)
{
    if (complaints->count > COMPLAINTS_PER_SECOND)
        log_warning("and %d more like these", complaints->count - COMPLAINTS_PER_SECOND);
    complaints->count = 0;
}
