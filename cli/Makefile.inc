bin_PROGRAMS += lem
lem_SOURCES = cli/lem.c
lem_LDADD = libcli.a libserver.a libagent.a libcommon.a

if HAVE_MPI
bin_PROGRAMS += lem-mpi
lem_mpi_SOURCES = cli/lem-mpi.c
lem_mpi_CFLAGS = $(AM_CFLAGS) $(MPI_CFLAGS)
lem_mpi_LDADD = $(lem_LDADD) $(MPI_LIBS)
endif

RESOURCES += conf/template.yaml

noinst_LIBRARIES += libcli.a
libcli_a_SOURCES = \
	cli/audit.c \
	cli/check.c \
	cli/clear.c \
	cli/commands.h \
	cli/compare.c \
	cli/ctl.c \
	cli/enrol.c \
	cli/export.c \
	cli/init.c \
	cli/plan.c \
	cli/profile.c \
	cli/replay.c \
	cli/report.c \
	cli/revoke.c \
	cli/sweep.c \
	cli/testbed.c \
	cli/plan/best.c \
	cli/plan/day.c cli/plan/day.h \
	cli/plan/folder.c \
	cli/plan/outcome.c cli/plan/outcome.h \
	cli/plan/plan.h \
	cli/plan/planner.c \
	cli/plan/program.c cli/plan/program.h \
	cli/plan/result.c \
	cli/plan/search.c cli/plan/search.h \
	cli/plan/sketch.c cli/plan/sketch.h \
	cli/plan/solver.c cli/plan/solver.h \
	cli/plan/tlbo.c \
	cli/study/results.c cli/study/results.h \
	cli/study/study.c cli/study/study.h \
	cli/study/trials.c cli/study/trials.h \
	cli/support/authority.c cli/support/authority.h \
	cli/support/bundle.c cli/support/bundle.h \
	cli/support/chart.c cli/support/chart.h \
	cli/support/children.c cli/support/children.h \
	cli/support/cleared.c cli/support/cleared.h \
	cli/support/community.c cli/support/community.h \
	cli/support/entry.c cli/support/entry.h \
	cli/support/excerpt.c cli/support/excerpt.h \
	cli/support/explain.c cli/support/explain.h \
	cli/support/explain_clustering.c \
	cli/support/invite.c cli/support/invite.h \
	cli/support/jobs.c cli/support/jobs.h \
	cli/support/measured.c cli/support/measured.h \
	cli/support/parallel.c cli/support/parallel.h \
	cli/support/players.c cli/support/players.h \
	cli/support/remote.c cli/support/remote.h \
	cli/support/rerun.c cli/support/rerun.h \
	cli/support/revocation.c \
	cli/support/simulation.c cli/support/simulation.h \
	cli/support/status.c cli/support/status.h \
	cli/support/summary.c cli/support/summary.h \
	cli/support/synthetic.c cli/support/synthetic.h \
	cli/support/tabular.c cli/support/tabular.h
