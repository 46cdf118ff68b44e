"""Sets up the sanitizers, and ends a test run with one plain line of counts."""

import os

# Clang 14 may misread where the thread-local memory of a library from dlopen lies, and then crashes
# in its search for leaks (github.com/google/sanitizers/issues/1322). This hides no leak.
os.environ["ASAN_OPTIONS"] = os.environ.get("ASAN_OPTIONS", "") + ":intercept_tls_get_addr=0"


def pytest_unconfigure(config):
    reporter = config.pluginmanager.get_plugin("terminalreporter")
    if reporter and reporter.stats and not hasattr(config, "workerinput"):
        passed, failed, errors, skipped = (
            len(reporter.stats.get(kind, [])) for kind in ("passed", "failed", "error", "skipped"))
        print(f"{passed} passed, {failed + errors} failed, {skipped} skipped")
