bin_PROGRAMS += lemd
lemd_SOURCES = server/lemd.c
lemd_LDADD = libserver.a libcommon.a

RESOURCES += schema/001-run.sql schema/002-upgrades.sql schema/003-field-trials.sql \
	schema/004-bills.sql \
	schema/005-heat-and-plans.sql

WEB_ASSETS = \
	server/report/assets/charts.js \
	server/report/assets/comparison.html server/report/assets/comparison.js \
	server/dashboard/assets/dashboard.html server/dashboard/assets/dashboard.js \
	server/report/assets/market.js \
	server/member/assets/member.css server/member/assets/member.html \
	server/member/assets/member.js server/member/assets/member_cards.js \
	server/report/assets/page.css server/report/assets/page.html \
	server/report/assets/parts.js \
	server/report/assets/report.html server/report/assets/report.js \
	server/statement/assets/statement.css server/statement/assets/statement.html \
	server/report/queries.sql
RESOURCES += $(WEB_ASSETS) $(CHART_JS)
EXTRA_DIST += $(WEB_ASSETS)

noinst_LIBRARIES += libserver.a
libserver_a_SOURCES = \
	server/authority/authority.c server/authority/authority.h \
	server/authority/bundle.c server/authority/bundle.h \
	server/authority/excerpt.c server/authority/excerpt.h \
	server/authority/member_links.c server/authority/member_links.h \
	server/authority/revocation.c \
	server/book/areas.c server/book/areas.h \
	server/book/book.c server/book/book.h \
	server/book/mechanism.h \
	server/book/preferences.c server/book/preferences.h \
	server/book/pricing.c server/book/pricing.h \
	server/book/queue.c server/book/queue.h \
	server/book/rules_version.h \
	server/dashboard/dashboard.c server/dashboard/dashboard.h \
	server/dashboard/metrics.c server/dashboard/metrics.h \
	server/dashboard/status.c server/dashboard/status.h \
	server/dashboard/totals.c server/dashboard/totals.h \
	server/exchange/clearing.c \
	server/exchange/closure.c \
	server/exchange/corrections.c \
	server/exchange/depth.c server/exchange/depth.h \
	server/exchange/digest.c server/exchange/digest.h \
	server/exchange/ending.c \
	server/exchange/exchange.c server/exchange/exchange.h \
	server/exchange/fairness.c server/exchange/fairness.h \
	server/exchange/grid.c server/exchange/grid.h \
	server/exchange/indicators.c server/exchange/indicators.h \
	server/exchange/markets.c \
	server/exchange/membership.c \
	server/exchange/official.c \
	server/exchange/orders.c \
	server/exchange/outlook.c \
	server/exchange/peaks.c \
	server/exchange/prices.c \
	server/exchange/readings.c \
	server/exchange/reckoning.c server/exchange/reckoning.h \
	server/exchange/rows_check.c \
	server/exchange/segment_sums.c server/exchange/segment_sums.h \
	server/exchange/settlement.c \
	server/exchange/snapshot.c \
	server/exchange/standing.c \
	server/exchange/state.h \
	server/exchange/timeline.c \
	server/hub/admission.c server/hub/admission.h \
	server/hub/applying.c server/hub/applying.h \
	server/hub/await_external.c server/hub/await_external.h \
	server/hub/clock.c server/hub/clock.h \
	server/hub/commands.c server/hub/commands.h \
	server/hub/commits.c server/hub/commits.h \
	server/hub/control.c server/hub/control.h \
	server/hub/hub.c server/hub/hub.h \
	server/hub/inbox.c server/hub/inbox.h \
	server/hub/matchers.c server/hub/matchers.h \
	server/hub/own_prices.c server/hub/own_prices.h \
	server/hub/pace.c server/hub/pace.h \
	server/hub/peers.c server/hub/peers.h \
	server/hub/price_feed.c server/hub/price_feed.h \
	server/hub/price_file.c server/hub/price_file.h \
	server/hub/restore.c server/hub/restore.h \
	server/hub/roles.c server/hub/roles.h \
	server/hub/row_values.c server/hub/row_values.h \
	server/hub/seats.c server/hub/seats.h \
	server/hub/served_run.c server/hub/served_run.h \
	server/hub/signals.c server/hub/signals.h \
	server/hub/updates.c server/hub/updates.h \
	server/hub/watch.c server/hub/watch.h \
	server/hub/welcome.c server/hub/welcome.h \
	server/hub/welcome_quota.c server/hub/welcome_quota.h \
	server/listener/clock_jump.c server/listener/clock_jump.h \
	server/listener/complaints.c server/listener/complaints.h \
	server/listener/limits.c server/listener/limits.h \
	server/listener/link.c server/listener/link.h \
	server/listener/listener.c server/listener/listener.h \
	server/mechanism/auction/auction.c \
	server/mechanism/clustering/clustering.c server/mechanism/clustering/clustering.h \
	server/mechanism/clustering/explanation.c \
	server/mechanism/clustering/groups.c server/mechanism/clustering/groups.h \
	server/mechanism/clustering/nearest.c server/mechanism/clustering/nearest.h \
	server/mechanism/clustering/options.c server/mechanism/clustering/options.h \
	server/mechanism/clustering/terms.c server/mechanism/clustering/terms.h \
	server/mechanism/external/external.c \
	server/mechanism/mechanisms.c server/mechanism/mechanisms.h \
	server/mechanism/optimal/optimal.c server/mechanism/optimal/optimal.h \
	server/mechanism/optimal/supply.c server/mechanism/optimal/supply.h \
	server/mechanism/optimal/transport.c server/mechanism/optimal/transport.h \
	server/mechanism/pairs/augment.c server/mechanism/pairs/augment.h \
	server/mechanism/pairs/ladder.c server/mechanism/pairs/ladder.h \
	server/mechanism/pairs/mutual.c \
	server/mechanism/pairs/prune.c \
	server/mechanism/random/shuffle.c \
	server/mechanism/segmented/bilateral.c \
	server/mechanism/segmented/community.c \
	server/mechanism/segmented/kmeans.c \
	server/mechanism/segmented/negotiation.h \
	server/mechanism/segmented/outcome.c \
	server/mechanism/segmented/player.c \
	server/mechanism/segmented/resegment.c \
	server/mechanism/segmented/segmented.c \
	server/member/day.c \
	server/member/member.c server/member/member.h \
	server/member/member_page.c server/member/member_page.h \
	server/member/member_routes.c server/member/member_routes.h \
	server/member/member_server.c server/member/member_server.h \
	server/member/member_status.c server/member/member_status.h \
	server/member/months.c \
	server/member/now.c \
	server/report/detail.c server/report/detail.h \
	server/report/figures.c server/report/figures.h \
	server/report/matrix.c server/report/matrix.h \
	server/report/page.c server/report/page.h \
	server/report/queries.c server/report/queries.h \
	server/report/report.c server/report/report.h \
	server/report/selection.h \
	server/report/template.c server/report/template.h \
	server/report/timeline.c server/report/timeline.h \
	server/sharing/apportion.h \
	server/sharing/keys.c server/sharing/keys.h \
	server/sharing/sharing.c server/sharing/sharing.h \
	server/statement/booking.c server/statement/booking.h \
	server/statement/csv.c \
	server/statement/html.c \
	server/statement/json.c \
	server/statement/rounding.c server/statement/rounding.h \
	server/statement/statement.c server/statement/statement.h \
	server/statement/sums.c server/statement/sums.h \
	server/statement/text.c \
	server/statement/wording.c server/statement/wording.h \
	server/store/backup.c server/store/backup.h \
	server/store/batches.c server/store/batches.h \
	server/store/changes.c server/store/changes.h \
	server/store/columns.h \
	server/store/contention.c server/store/contention.h \
	server/store/corrected.c server/store/corrected.h \
	server/store/db.c server/store/db.h \
	server/store/db_reader.c \
	server/store/differences.c server/store/differences.h \
	server/store/fills.c server/store/fills.h \
	server/store/flows.c server/store/flows.h \
	server/store/history.c server/store/history.h \
	server/store/journal.c server/store/journal.h \
	server/store/official.c server/store/official.h \
	server/store/plans.c server/store/plans.h \
	server/store/prices.c server/store/prices.h \
	server/store/recorded.c server/store/recorded.h \
	server/store/replace.c server/store/replace.h \
	server/store/resume.c server/store/resume.h \
	server/store/rows.c server/store/rows.h \
	server/store/run_file.c server/store/run_file.h \
	server/store/scenario_match.c server/store/scenario_match.h \
	server/store/schema.c server/store/schema.h \
	server/store/segments.c server/store/segments.h \
	server/store/store.c server/store/store.h \
	server/store/tables.c server/store/tables.h \
	server/store/wal.c server/store/wal.h \
	server/store/writer.c server/store/writer.h \
	server/web/allowance.h \
	server/web/hub_channel.c server/web/hub_channel.h \
	server/web/connections.c server/web/connections.h \
	server/web/http.c server/web/http.h \
	server/web/request.c server/web/request.h
