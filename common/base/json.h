/* Checked building and printing of JSON with Jansson. */
#pragma once

#include <jansson.h>

#include "common/base/base.h"

/* Both take over `value`. */
void json_put(json_t *object, const char *key, json_t *value);
void json_push(json_t *array, json_t *value);

/* A string, with anything that is not UTF-8 replaced. */
json_t *json_text(const char *text);

/* The same for a peer's text, which may be nullptr, with control characters replaced too. */
json_t *json_disarmed(const char *text);

/* An integer amount as a number of `unit`s: json_amount(energy, KWH). */
json_t *json_amount(total_t amount, int64_t unit);

/* Adds numerator / denominator, unless the denominator is zero. */
void json_put_ratio(json_t *object, const char *key, double numerator, double denominator);

/* The number under `key`, or 0. */
double json_number_at(const json_t *object, const char *key);

/* The string under `key`, or nullptr. */
const char *json_text_at(const json_t *object, const char *key);

/* Compact text, which the caller frees. Releases `value`. */
char *json_finish(json_t *value);

/* Writes it to standard output, and releases it. */
void json_print(json_t *value);
