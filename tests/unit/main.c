/* Runs all unit tests, or those that match a pattern; --list names them. --mechanisms and
 * --strategies name the rows of those tables, for the system tests that walk them. */

#include <stdio.h>

#include "agent/strategy/strategy.h"
#include "common/base/text.h"
#include "server/mechanism/mechanisms.h"
#include "tests/unit/test.h"

static VEC(struct CMUnitTest) tests;

void test_register(const char *name, CMUnitTestFunction function)
{
    vec_push(&tests, (struct CMUnitTest){.name = name, .test_func = function});
}

void assert_says(err_t *err, const char *part)
{
    bool found = false;
    vec_each (line, &err->lines)
        found |= strstr(*line, part) != nullptr;
    if (!found)
        fail_msg("expected '%s', but the error is '%s'", part, err_text(err));
    err_clear(err);
}

static bool list(const char *option)
{
    if (text_equal(option, "--list"))
        vec_each (test, &tests)
            puts(test->name);
    else if (text_equal(option, "--mechanisms"))
        for (size_t i = 0; mechanism_at(i); i++)
            puts(mechanism_at(i)->name);
    else if (text_equal(option, "--strategies"))
        for (size_t i = 0; strategy_at(i); i++)
            puts(strategy_at(i)->name);
    else
        return false;
    return true;
}

int main(int argc, char **argv)
{
    if (argc > 1 && text_after(argv[1], "--"))
        return !list(argv[1]);
    if (argc > 1)
        cmocka_set_test_filter(argv[1]);
    return _cmocka_run_group_tests("lem", tests.at, tests.n, nullptr, nullptr) != 0;
}
