bin_PROGRAMS += lemd
lemd_SOURCES = server/lemd.c
lemd_LDADD = libserver.a libcommon.a

RESOURCES += schema/001-run.sql

WEB_ASSETS = \
	server/web/assets/charts.js \
	server/web/assets/comparison.html server/web/assets/comparison.js \
	server/web/assets/dashboard.html server/web/assets/dashboard.js \
	server/web/assets/market.js \
	server/web/assets/page.css server/web/assets/page.html \
	server/web/assets/parts.js \
	server/web/assets/report.html server/web/assets/report.js \
	server/web/queries.sql
RESOURCES += $(WEB_ASSETS) $(CHART_JS)
EXTRA_DIST += $(WEB_ASSETS)

noinst_LIBRARIES += libserver.a
libserver_a_SOURCES = \
	server/market/areas.c server/market/areas.h \
	server/market/book.c server/market/book.h \
	server/market/clearing.c \
	server/market/closure.c \
	server/market/digest.c server/market/digest.h \
	server/market/exchange.c server/market/exchange.h \
	server/market/glance.c server/market/glance.h \
	server/market/grid.c \
	server/market/membership.c \
	server/market/orders.c \
	server/market/preferences.c server/market/preferences.h \
	server/market/pricing.c server/market/pricing.h \
	server/market/proposals.c \
	server/market/queue.c server/market/queue.h \
	server/market/segments.c server/market/segments.h \
	server/market/settlement.c \
	server/market/snapshot.c \
	server/market/state.h \
	server/market/tally.c server/market/tally.h \
	server/mechanism/auction.c \
	server/mechanism/augment.c server/mechanism/augment.h \
	server/mechanism/external.c \
	server/mechanism/ladder.c server/mechanism/ladder.h \
	server/mechanism/mechanism.c server/mechanism/mechanism.h \
	server/mechanism/mutual.c \
	server/mechanism/optimal.c \
	server/mechanism/prune.c \
	server/mechanism/shuffle.c \
	server/mechanism/transport.c server/mechanism/transport.h \
	server/mechanism/clustering/clustering.c \
	server/mechanism/clustering/groups.c server/mechanism/clustering/groups.h \
	server/mechanism/clustering/nearest.c server/mechanism/clustering/nearest.h \
	server/mechanism/clustering/terms.c server/mechanism/clustering/terms.h \
	server/mechanism/clustering/trace.h \
	server/mechanism/segmented/bilateral.c \
	server/mechanism/segmented/community.c \
	server/mechanism/segmented/kmeans.c \
	server/mechanism/segmented/negotiation.h \
	server/mechanism/segmented/outcome.c \
	server/mechanism/segmented/player.c \
	server/mechanism/segmented/resegment.c \
	server/mechanism/segmented/segmented.c \
	server/net/control.c server/net/control.h \
	server/net/guests.c \
	server/net/hub.c server/net/hub.h \
	server/net/hub_state.h \
	server/net/inbox.c \
	server/net/limits.c server/net/limits.h \
	server/net/link.c \
	server/net/listener.c server/net/listener.h \
	server/net/listener_state.h \
	server/net/matchers.c \
	server/net/newcomers.c \
	server/net/outbox.c \
	server/net/pace.c server/net/pace.h \
	server/net/players.c \
	server/net/presence.c server/net/presence.h \
	server/net/receive.c \
	server/net/recover.c \
	server/net/restore.c \
	server/net/roles.c server/net/roles.h \
	server/net/seating.c \
	server/net/seats.c \
	server/net/wall.c server/net/wall.h \
	server/net/welcome.c \
	server/store/agree.c server/store/agree.h \
	server/store/backup.c server/store/backup.h \
	server/store/db.c server/store/db.h \
	server/store/differences.c server/store/differences.h \
	server/store/flows.c server/store/flows.h \
	server/store/history.c server/store/history.h \
	server/store/journal.c server/store/journal.h \
	server/store/prices.c server/store/prices.h \
	server/store/recorded.c server/store/recorded.h \
	server/store/resume.c \
	server/store/rows.c server/store/rows.h \
	server/store/segments.c server/store/segments.h \
	server/store/store.c server/store/store.h \
	server/store/store_state.h \
	server/store/tables.c \
	server/store/writer.c server/store/writer.h \
	server/web/dashboard.c server/web/dashboard.h \
	server/web/detail.c server/web/detail.h \
	server/web/http.c server/web/http.h \
	server/web/lookout.c server/web/lookout.h \
	server/web/matrix.c server/web/matrix.h \
	server/web/metrics.c server/web/metrics.h \
	server/web/page.c server/web/page.h \
	server/web/queries.c server/web/queries.h \
	server/web/report.c server/web/report.h \
	server/web/sight.c server/web/sight.h \
	server/web/timeline.c server/web/timeline.h \
	server/web/totals.c server/web/totals.h
