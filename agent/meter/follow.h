/* Follows a file of text as it grows, or a pipe, like `tail -F`. */
#pragma once

#include <event2/event.h>

#include "common/base/err.h"

typedef struct follower follower_t;

/* A line in UTF-8, without its end. A last line that has no end comes as it is once the file has
 * stood still for a while, and again if it then goes on. */
typedef void line_fn(void *context, const char *line, place_t place);

/* Hands over the lines that are there, and from then on those that come while the loop runs. A file
 * that is replaced, cut or written anew is read from its start. The path "-" is standard input.
 * nullptr if it cannot be read now; later trouble is logged. */
follower_t *follower_new(struct event_base *base, const char *path, line_fn *take, void *context,
                         err_t *err);
void follower_free(follower_t *follower);
