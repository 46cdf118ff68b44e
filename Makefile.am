# Each top folder lists its own files in a Makefile.inc.

AM_CPPFLAGS = -D_GNU_SOURCE $(EVENT_CFLAGS) $(OPENSSL_CFLAGS) $(PROTOBUF_CFLAGS) \
	$(SQLITE_CFLAGS) $(YAML_CFLAGS) $(JANSSON_CFLAGS) $(UCHARDET_CFLAGS) $(CLP_CFLAGS) \
	$(MOSQUITTO_CFLAGS) $(ZLIB_CFLAGS) $(ARCHIVE_CFLAGS) $(XML_CFLAGS) $(CMOCKA_CFLAGS)
# Fused multiply-adds would round differently from machine to machine, and so change who trades.
# Every object may end up in liblem, which shows only what lem.h declares.
AM_CFLAGS = -std=c23 -ffp-contract=off -fPIC -fvisibility=hidden -pthread -Wall -Wextra -Wshadow \
	-Wstrict-prototypes -Wmissing-prototypes -Wno-missing-field-initializers $(WERROR) $(FUZZ_CFLAGS)
AM_LDFLAGS = -Wl,--as-needed
LIBS += $(EVENT_LIBS) $(OPENSSL_LIBS) $(PROTOBUF_LIBS) $(SQLITE_LIBS) $(YAML_LIBS) \
	$(JANSSON_LIBS) $(CSV_LIBS) -lm
ARFLAGS = cr
AR_FLAGS = cr

bin_PROGRAMS =
noinst_LIBRARIES =
BUILT_SOURCES =
CLEANFILES = $(BUILT_SOURCES)
EXTRA_DIST = LICENSE CONTRIBUTING.md build-aux/embed.sh build-aux/manual.sh \
	tests/installed.sh tests/installed_library.sh
# A folder that the build also has must not be named whole: its objects would be taken too.
EXTRA_DIST += conf contrib docs proto/lem.proto schema .clang-format .clang-tidy

# Compiled into the programs: see common/base/resource.h.
RESOURCES =

include common/Makefile.inc
include server/Makefile.inc
include agent/Makefile.inc
include lab/Makefile.inc
include cli/Makefile.inc
include tests/Makefile.inc
include docs/Makefile.inc
include contrib/Makefile.inc

dist-hook:
	find $(distdir) -name __pycache__ -prune -exec rm -rf {} +

# How a file is compiled, for clang-tidy and editors.
noinst_DATA = compile_flags.txt
CLEANFILES += compile_flags.txt
compile_flags.txt: Makefile
	$(AM_V_GEN)printf '%s\n' -I. '-I$(abs_srcdir)' $(AM_CPPFLAGS) \
		'-I$(abs_srcdir)/lab/library' $(MPI_CFLAGS) -std=c23 >$@

.PHONY: install-manual install-contrib
install-data-local: install-manual install-contrib

uninstall-local:
	rm -rf '$(DESTDIR)$(manualdir)' '$(DESTDIR)$(pkgdatadir)/studies' '$(DESTDIR)$(pkgdatadir)/examples'
	rm -f '$(DESTDIR)$(libdir)/liblem.so' $(COMPLETED:%='$(DESTDIR)$(completiondir)/%') \
		$(patsubst %,'$(DESTDIR)$(unitdir)/%',$(notdir $(UNITS)))

# `make distcheck` runs this too.
installcheck-local:
	$(SHELL) $(srcdir)/tests/installed.sh '$(DESTDIR)$(bindir)'
	CC='$(CC)' CFLAGS='$(CFLAGS)' PKG_CONFIG='$(PKG_CONFIG)' PKG_CONFIG_SYSROOT_DIR='$(DESTDIR)' \
		$(SHELL) $(srcdir)/tests/installed_library.sh '$(DESTDIR)$(bindir)' \
		'$(DESTDIR)$(pkgconfigdir)' '$(DESTDIR)$(pkgdatadir)/examples'
