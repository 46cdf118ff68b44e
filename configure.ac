AC_INIT([lem], [0.1.0])
AC_CONFIG_AUX_DIR([build-aux])
AC_CONFIG_SRCDIR([server/lemd.c])
AC_CONFIG_HEADERS([config.h])
AM_INIT_AUTOMAKE([foreign subdir-objects tar-ustar -Wall -Wno-portability])
AM_SILENT_RULES([yes])

AC_PROG_CC
AC_MSG_CHECKING([whether $CC is GCC 16 or Clang 22, or newer])
AC_COMPILE_IFELSE([AC_LANG_SOURCE([[
#if __GNUC__ < 16 && __clang_major__ < 22
#error too old
#endif
]])], [AC_MSG_RESULT([yes])], [AC_MSG_RESULT([no])
    AC_MSG_ERROR([lem is written in C23, and needs GCC 16 or Clang 22. Name one of them with CC=...])])
AM_PROG_AR
AC_PROG_RANLIB
AC_PROG_LN_S
PKG_PROG_PKG_CONFIG
PKG_INSTALLDIR

dnl All that is missing is named at once, at the end.
missing=
AS_IF([test -z "$PKG_CONFIG"], [missing="$missing pkg-config"])

dnl LEM_LIBRARY(VARIABLE, pkg-config modules, Debian package)
AC_DEFUN([LEM_LIBRARY], [PKG_CHECK_MODULES([$1], [$2], [], [missing="$missing $3"])])
dnl LEM_PROGRAM(VARIABLE, program, Debian package)
AC_DEFUN([LEM_PROGRAM], [AC_PATH_PROG([$1], [$2])
    AS_IF([test -z "$$1"], [missing="$missing $3"])])

LEM_LIBRARY([EVENT], [libevent >= 2.1 libevent_openssl], [libevent-dev])
LEM_LIBRARY([OPENSSL], [openssl >= 3], [libssl-dev])
LEM_LIBRARY([PROTOBUF], [libprotobuf-c], [libprotobuf-c-dev])
LEM_LIBRARY([SQLITE], [sqlite3 >= 3.37], [libsqlite3-dev])
LEM_LIBRARY([YAML], [yaml-0.1], [libyaml-dev])
LEM_LIBRARY([JANSSON], [jansson], [libjansson-dev])
AC_CHECK_LIB([csv], [csv_init], [AC_SUBST([CSV_LIBS], [-lcsv])], [missing="$missing libcsv-dev"])
dnl Only the headers of these: common/base/library.c loads each when it is first needed.
LEM_LIBRARY([CLP], [clp >= 1.16], [coinor-libclp-dev])
LEM_LIBRARY([UCHARDET], [uchardet], [libuchardet-dev])
LEM_LIBRARY([MOSQUITTO], [libmosquitto >= 2], [libmosquitto-dev])
LEM_LIBRARY([ZLIB], [zlib], [zlib1g-dev])
LEM_LIBRARY([ARCHIVE], [libarchive >= 3.3], [libarchive-dev])
LEM_LIBRARY([XML], [libxml-2.0], [libxml2-dev])
AC_SEARCH_LIBS([dlopen], [dl])
LEM_PROGRAM([PROTOC_C], [protoc-c], [protobuf-c-compiler])
AC_ARG_VAR([CHART_JS], [the full path of chart.min.js of Chart.js 3.9, which the pages embed])
: "${CHART_JS:=/usr/share/javascript/chart.js/chart.min.js}"
AS_IF([test ! -r "$CHART_JS"], [missing="$missing libjs-chart.js"])
AS_CASE([$CHART_JS], [/*/chart.min.js], [], [AC_MSG_ERROR([CHART_JS must be /.../chart.min.js])])

AS_IF([test -n "$missing"],
    [AC_MSG_ERROR([some packages are missing. On Debian: apt-get install$missing])])

PKG_CHECK_MODULES([MPI], [mpi-c], [have_mpi=yes],
    [AC_MSG_NOTICE([without libopenmpi-dev, lem-mpi is not built])])
AM_CONDITIONAL([HAVE_MPI], [test "$have_mpi" = yes])

AC_PATH_PROG([SCDOC], [scdoc])
man_pages=no
AS_IF([test -z "$SCDOC"], [AC_MSG_NOTICE([without scdoc, the man pages are not built])],
    [test "$cross_compiling" = yes],
    [AC_MSG_NOTICE([a cross build has no man pages: they are made by running the programs])],
    [man_pages=yes])
AM_CONDITIONAL([MAN_PAGES], [test "$man_pages" = yes])

AC_ARG_VAR([unitdir], [where the systemd units go @<:@PREFIX/lib/systemd/system@:>@])
: ${unitdir='${prefix}/lib/systemd/system'}

dnl Only `make check` needs these.
PKG_CHECK_MODULES([CMOCKA], [cmocka], [], [AC_MSG_WARN([the tests need libcmocka-dev])])
AC_ARG_VAR([PYTHON], [the Python that has pytest and protobuf, for the system tests])
AC_PATH_PROG([PYTHON], [python3], [python3], [/usr/bin$PATH_SEPARATOR$PATH])

AC_ARG_ENABLE([werror], [AS_HELP_STRING([--enable-werror], [treat warnings as errors])])
AS_IF([test "$enable_werror" = yes], [AC_SUBST([WERROR], [-Werror])])

dnl Edge counters alone cost so little that the tests can share this build.
AC_ARG_ENABLE([fuzz], [AS_HELP_STRING([--enable-fuzz], [instrument for `make fuzz'; needs clang])])
AS_IF([test "$enable_fuzz" = yes], [
    AC_COMPILE_IFELSE([AC_LANG_PROGRAM([], [[return !__clang__;]])], [],
        [AC_MSG_ERROR([--enable-fuzz needs CC=clang-22])])
    AC_SUBST([FUZZ_CFLAGS], [-fsanitize-coverage=inline-8bit-counters,pc-table])])

AC_CONFIG_FILES([Makefile lem.pc:lab/library/lem.pc.in])
AC_OUTPUT
