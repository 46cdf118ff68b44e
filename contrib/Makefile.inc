pkgdata_DATA = proto/lem.proto

# The Python client, for PYTHONPATH=$(pkgdatadir)/python.
clientdir = $(pkgdatadir)/python/lem
client_DATA = lem.desc \
	contrib/python/lem/__init__.py \
	contrib/python/lem/_desk.py \
	contrib/python/lem/_devices.py \
	contrib/python/lem/_link.py \
	contrib/python/lem/_negotiation.py \
	contrib/python/lem/_protocol.py \
	contrib/python/lem/_seat.py \
	contrib/python/lem/_tls.py \
	contrib/python/lem/_wire.py \
	contrib/python/lem/client.py \
	contrib/python/lem/matcher.py \
	contrib/python/lem/py.typed \
	contrib/python/lem/strategy.py
CLEANFILES += lem.desc
lem.desc: proto/lem.proto
	$(AM_V_GEN)$(PROTOC_C) -I$(srcdir) --descriptor_set_out=$@ $(srcdir)/proto/lem.proto

completiondir = $(datadir)/bash-completion/completions
COMPLETED = lem lemd lem-agent

UNITS = $(wildcard $(srcdir)/conf/*.service)

# The units name the programs in /usr/bin, where the packages put them.
install-contrib:
	$(MKDIR_P) '$(DESTDIR)$(completiondir)' '$(DESTDIR)$(unitdir)' \
		'$(DESTDIR)$(pkgdatadir)/studies' '$(DESTDIR)$(pkgdatadir)/examples'
	for program in $(COMPLETED); do \
		$(INSTALL_DATA) $(srcdir)/contrib/completion.bash "$(DESTDIR)$(completiondir)/$$program" || exit; \
	done
	for unit in $(UNITS); do \
		sed 's|/usr/bin/lem|$(bindir)/lem|' "$$unit" >"$(DESTDIR)$(unitdir)/$${unit##*/}" || exit; \
	done
	$(INSTALL_DATA) $(srcdir)/conf/studies/*.yaml '$(DESTDIR)$(pkgdatadir)/studies'
	$(INSTALL_DATA) $(EXAMPLES) '$(DESTDIR)$(pkgdatadir)/examples'
	$(INSTALL_SCRIPT) $(srcdir)/contrib/meter.sh '$(DESTDIR)$(pkgdatadir)/examples'

EXAMPLES = $(wildcard $(srcdir)/conf/*.conf $(srcdir)/conf/examples/* \
	$(srcdir)/contrib/python/examples/*.py $(srcdir)/contrib/c/*.c)
