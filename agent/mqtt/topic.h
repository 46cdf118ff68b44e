/* Topics, and participants' names as parts of them. */
#pragma once

#include "common/base/err.h"

/* Fails unless it names one topic. */
bool topic_check(const char *topic, place_t place, err_t *err);

/* A name as one level of a topic, or as a file's name: / + # and % become %2F and so on. The caller
 * frees it. */
char *topic_level(const char *name);

/* A topic as one of Home Assistant's ids: / becomes _, and all else but ASCII letters, digits, -
 * and _ becomes _20 and so on. The caller frees it. */
char *topic_id(const char *topic);
