/* A file of JSON, or of JSON with a document on each line, as one tree. */
#pragma once

#include <jansson.h>

#include "common/input/table/source.h"

/* Several documents become a list, and so does an object whose keys only number its values, as
 * pandas writes it. nullptr on failure. */
json_t *json_load_source(source_t *source);
