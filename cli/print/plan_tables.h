/* The result of `lem plan`, for people. */
#pragma once

#include <jansson.h>

/* `result` is from plan_result. */
void plan_print(const json_t *result);
