/* Unit tests, on cmocka. TEST(name) { ... } defines one and registers it. */
#pragma once

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "common/base/err.h"

void test_register(const char *name, CMUnitTestFunction function);

#define TEST(name)                                                                                 \
    static void name(void **state);                                                                \
    [[gnu::constructor]] static void register_##name(void)                                         \
    {                                                                                              \
        test_register(#name, name);                                                                \
    }                                                                                              \
    static void name([[maybe_unused]] void **state)

/* Fails unless some line of `err` holds `part`. Clears it. */
void assert_says(err_t *err, const char *part);
