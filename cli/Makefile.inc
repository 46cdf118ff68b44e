bin_PROGRAMS += lem
lem_SOURCES = cli/lem.c
lem_LDADD = libcli.a liblab.a libserver.a libagent.a libcommon.a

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
	cli/ctl_apply.c cli/ctl_apply.h \
	cli/ctl_call.c cli/ctl_call.h \
	cli/enrol.c \
	cli/enrol_links.c cli/enrol_links.h \
	cli/export.c \
	cli/init.c \
	cli/official.c cli/official.h \
	cli/plan.c \
	cli/profile.c \
	cli/readings.c \
	cli/replay.c \
	cli/report.c \
	cli/restore.c \
	cli/revoke.c \
	cli/selection.c cli/selection.h \
	cli/series_options.c cli/series_options.h \
	cli/statement.c \
	cli/sweep.c \
	cli/testbed.c \
	cli/print/changes.c cli/print/changes.h \
	cli/print/chart.c cli/print/chart.h \
	cli/print/clearing.c cli/print/clearing.h \
	cli/print/comparison.c cli/print/comparison.h \
	cli/print/effects.c cli/print/effects.h \
	cli/print/invite.c cli/print/invite.h \
	cli/print/plan_tables.c cli/print/plan_tables.h \
	cli/print/series_facts.c cli/print/series_facts.h \
	cli/print/status.c cli/print/status.h \
	cli/print/summary.c cli/print/summary.h
