# liblem is linked from the same objects as the programs, so it needs no libtool and no second build.
# Its number changes only if a program that was built against it would break.
libraryexecdir = $(libdir)
libraryexec_PROGRAMS = liblem.so.0
liblem_so_0_SOURCES =
liblem_so_0_LDADD = liblab.a libserver.a libagent.a libcommon.a
liblem_so_0_LDFLAGS = $(AM_LDFLAGS) -shared -Wl,-soname,liblem.so.0 -Wl,--undefined=lem_new \
	-Wl,--version-script=$(srcdir)/lab/library/liblem.map
EXTRA_liblem_so_0_DEPENDENCIES = lab/library/liblem.map
EXTRA_DIST += lab/library/liblem.map
include_HEADERS = lab/library/lem.h
pkgconfig_DATA = lem.pc

install-exec-hook:
	$(LN_S) -f liblem.so.0 '$(DESTDIR)$(libdir)/liblem.so'

noinst_LIBRARIES += liblab.a
liblab_a_SOURCES = \
	lab/explain/clear_book.c lab/explain/clear_book.h \
	lab/explain/explain.c lab/explain/explain.h \
	lab/explain/optimum.c lab/explain/optimum.h \
	lab/explain/players.c lab/explain/players.h \
	lab/generate/community.c lab/generate/community.h \
	lab/generate/entry.c lab/generate/entry.h \
	lab/generate/measured.c lab/generate/measured.h \
	lab/generate/owners.c lab/generate/owners.h \
	lab/generate/start.c lab/generate/start.h \
	lab/generate/synthetic.c lab/generate/synthetic.h \
	lab/generate/usable.c lab/generate/usable.h \
	lab/jobs/children.c lab/jobs/children.h \
	lab/jobs/jobs.c lab/jobs/jobs.h \
	lab/jobs/parallel.c lab/jobs/parallel.h \
	lab/library/commands.c lab/library/commands.h \
	lab/library/events.c lab/library/events.h \
	lab/library/guard.c lab/library/guard.h \
	lab/library/library.c \
	lab/optimum/optimum.c lab/optimum/optimum.h \
	lab/optimum/window.c lab/optimum/window.h \
	lab/plan/all_days.c lab/plan/all_days.h \
	lab/plan/best.c \
	lab/plan/day.c lab/plan/day.h \
	lab/plan/directions.c lab/plan/directions.h \
	lab/plan/folder.c \
	lab/plan/groups.c lab/plan/groups.h \
	lab/plan/merit.c lab/plan/merit.h \
	lab/plan/outcome.c lab/plan/outcome.h \
	lab/plan/peak_charges.c lab/plan/peak_charges.h \
	lab/plan/plan.h \
	lab/plan/planner.c \
	lab/plan/program.c lab/plan/program.h \
	lab/plan/result.c \
	lab/plan/search.c lab/plan/search.h \
	lab/plan/sketch.c lab/plan/sketch.h \
	lab/plan/solver.c lab/plan/solver.h \
	lab/plan/tlbo.c \
	lab/replay/rerun.c lab/replay/rerun.h \
	lab/replay/simulation.c lab/replay/simulation.h \
	lab/study/results.c lab/study/results.h \
	lab/study/study.c lab/study/study.h \
	lab/study/trials.c lab/study/trials.h
