check_PROGRAMS = unit-tests
unit_tests_LDADD = $(lem_LDADD) $(CMOCKA_LIBS)
unit_tests_LDFLAGS = $(AM_LDFLAGS) -Wl,--wrap=calloc,--wrap=reallocarray,--wrap=strdup
unit_tests_SOURCES = \
	tests/unit/main.c tests/unit/test.h \
	tests/unit/disk.c tests/unit/disk.h \
	tests/unit/market.c tests/unit/market.h \
	tests/unit/rig.c tests/unit/rig.h \
	tests/unit/scarce_memory.c tests/unit/scarce_memory.h \
	tests/unit/trial.c tests/unit/trial.h \
	tests/unit/test_changing_faults.c \
	tests/unit/test_common.c \
	tests/unit/test_counters.c \
	tests/unit/test_day_ahead.c \
	tests/unit/test_tls.c \
	tests/unit/test_tzdata.c \
	tests/unit/test_exchange.c \
	tests/unit/test_faults.c \
	tests/unit/test_wal.c \
	tests/unit/test_library.c \
	tests/unit/test_lp.c \
	tests/unit/test_matchers.c \
	tests/unit/test_optimal.c \
	tests/unit/test_plan.c \
	tests/unit/test_plan_tariffs.c \
	tests/unit/test_readings_file.c \
	tests/unit/test_segmented.c \
	tests/unit/test_properties.c

EXTRA_DIST += tests/cases tests/fixtures tests/releases tests/system tests/conftest.py setup.cfg
EXTRA_DIST += $(wildcard $(srcdir)/tests/bench/*.py)

# pytest runs the unit tests too, so that one line counts them all. Choose some with, for example,
#   make check PYTEST_FLAGS='-k clustering'
# Many wait on a clock or a disk, so two run for each core.
PYTEST_FLAGS = -n $$((2 * $$(nproc)))
check-local: $(check_PROGRAMS) $(bin_PROGRAMS)
	LEM_BUILD='$(abs_builddir)' $(PYTHON) -B -m pytest $(abs_srcdir)/tests $(PYTEST_FLAGS)

# Choose some with, for example, `make bench BENCH=replay`.
.PHONY: bench
bench: all
	$(MAKE) $(AM_MAKEFLAGS) crowd
	LEM_BUILD='$(abs_builddir)' $(PYTHON) -B $(abs_srcdir)/tests/bench/run.py $(BENCH)

include tests/fuzz/Makefile.inc

check_PROGRAMS += crowd
crowd_SOURCES = tests/bench/crowd.c
crowd_LDADD = libserver.a libcommon.a
