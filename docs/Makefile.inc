dist_doc_DATA = README.md NEWS
manualdir = $(docdir)/docs

# The manual's pages link to each other, so all of them are installed, as they are.
install-manual:
	$(MKDIR_P) '$(DESTDIR)$(manualdir)'
	$(INSTALL_DATA) $(srcdir)/docs/*.md $(wildcard $(srcdir)/docs/*.png) '$(DESTDIR)$(manualdir)'

if MAN_PAGES
man1_MANS = lem.1 lemd.1 lem-agent.1
if HAVE_MPI
man1_MANS += lem-mpi.1
endif
CLEANFILES += $(man1_MANS)
endif

%.1: docs/man/%.1.scd docs/man/shared.scd build-aux/manual.sh %$(EXEEXT)
	$(AM_V_GEN)$(SHELL) $(srcdir)/build-aux/manual.sh $< >$@.scd && $(SCDOC) <$@.scd >$@.tmp && \
		mv $@.tmp $@ && rm $@.scd
