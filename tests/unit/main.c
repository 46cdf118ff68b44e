/* Runs all unit tests, or those that match a pattern; --list names them. */

#include <stdio.h>

#include "common/base/text.h"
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
        found |= strstr(*line, part) != NULL;
    if (!found)
        fail_msg("expected '%s', but the error is '%s'", part, err_text(err));
    err_clear(err);
}

int main(int argc, char **argv)
{
    if (argc > 1 && text_equal(argv[1], "--list")) {
        vec_each (test, &tests)
            puts(test->name);
        return 0;
    }
    if (argc > 1)
        cmocka_set_test_filter(argv[1]);
    return _cmocka_run_group_tests("lem", tests.at, tests.n, NULL, NULL) != 0;
}
