noinst_LIBRARIES += libcommon.a
nodist_libcommon_a_SOURCES = proto/lem.pb-c.c proto/lem.pb-c.h resources.c
BUILT_SOURCES += $(nodist_libcommon_a_SOURCES)

proto/lem.pb-c.h: proto/lem.pb-c.c
proto/lem.pb-c.c: proto/lem.proto
	$(AM_V_GEN)$(MKDIR_P) proto && $(PROTOC_C) -I$(srcdir) --c_out=. $(srcdir)/proto/lem.proto

resources.c: $(RESOURCES) build-aux/embed.sh Makefile
	$(AM_V_GEN)$(SHELL) $(srcdir)/build-aux/embed.sh $(filter-out %embed.sh Makefile,$^) >$@.tmp && mv $@.tmp $@

libcommon_a_SOURCES = \
	common/base/arena.c common/base/arena.h \
	common/base/base.c common/base/base.h \
	common/base/calendar.c common/base/calendar.h \
	common/base/err.c common/base/err.h \
	common/base/fatal.h \
	common/base/files.c common/base/files.h \
	common/base/heap.h \
	common/base/json.c common/base/json.h \
	common/base/leftovers.c common/base/leftovers.h \
	common/base/library.c common/base/library.h \
	common/base/log.c common/base/log.h \
	common/base/map.c common/base/map.h \
	common/base/options.c common/base/options.h \
	common/base/portable.c common/base/portable.h \
	common/base/random.c common/base/random.h \
	common/base/resource.c common/base/resource.h \
	common/base/service.c common/base/service.h \
	common/base/tabular.c common/base/tabular.h \
	common/base/text.c common/base/text.h \
	common/base/vec.c common/base/vec.h \
	common/device/battery.c \
	common/device/device.h \
	common/device/devices.c common/device/devices.h \
	common/device/ev.c \
	common/device/heat_pump.c \
	common/device/storage.c common/device/storage.h \
	common/input/container/container.c common/input/container/container.h \
	common/input/container/converted.c common/input/container/converted.h \
	common/input/container/entsoe.c \
	common/input/container/formats.h \
	common/input/container/green_button.c \
	common/input/container/json_lists.c common/input/container/json_lists.h \
	common/input/container/json_load.c common/input/container/json_load.h \
	common/input/container/json_rows.c \
	common/input/container/json_times.c common/input/container/json_times.h \
	common/input/container/nem12.c \
	common/input/container/unpack.c common/input/container/unpack.h \
	common/input/container/workbook.c \
	common/input/container/xml.c common/input/container/xml.h \
	common/input/counter/counter.c common/input/counter/counter.h \
	common/input/counter/gain.c common/input/counter/gain.h \
	common/input/counter/stretch.c common/input/counter/stretch.h \
	common/input/document/document.c common/input/document/document.h \
	common/input/document/fields.c common/input/document/fields.h \
	common/input/document/node.c common/input/document/node.h \
	common/input/document/price_field.c \
	common/input/document/records.c common/input/document/records.h \
	common/input/legend/channel.c common/input/legend/channel.h \
	common/input/legend/legend.c common/input/legend/legend.h \
	common/input/legend/publishers.c common/input/legend/publishers.h \
	common/input/legend/words.c common/input/legend/words.h \
	common/input/meter/header.c common/input/meter/header.h \
	common/input/meter/line_time.c common/input/meter/line_time.h \
	common/input/meter/meter_line.c common/input/meter/meter_line.h \
	common/input/meter/meter_read.c common/input/meter/meter_read.h \
	common/input/meter/registers.c common/input/meter/registers.h \
	common/input/readings/blanks.c common/input/readings/blanks.h \
	common/input/readings/cell_units.c common/input/readings/cell_units.h \
	common/input/readings/collect.c common/input/readings/collect.h \
	common/input/readings/end_stamps.c common/input/readings/end_stamps.h \
	common/input/readings/from_meter.c common/input/readings/from_meter.h \
	common/input/readings/from_series.c common/input/readings/from_series.h \
	common/input/readings/join.c common/input/readings/join.h \
	common/input/readings/preview.c common/input/readings/preview.h \
	common/input/readings/readings_file.c common/input/readings/readings_file.h \
	common/input/readings/slotted.c common/input/readings/slotted.h \
	common/input/readings/sources.c common/input/readings/sources.h \
	common/input/readings/trend.c common/input/readings/trend.h \
	common/input/readings/value_kinds.c common/input/readings/value_kinds.h \
	common/input/scenario/book_read.c common/input/scenario/book_read.h \
	common/input/scenario/changes.c common/input/scenario/changes.h \
	common/input/scenario/edits.c common/input/scenario/edits.h \
	common/input/scenario/events.c \
	common/input/scenario/participants.c \
	common/input/scenario/price_uses.c common/input/scenario/price_uses.h \
	common/input/scenario/profiles.c common/input/scenario/profiles.h \
	common/input/scenario/rules.c \
	common/input/scenario/scenario_read.c common/input/scenario/scenario_read.h \
	common/input/scenario/sections.h \
	common/input/scenario/tariffs.c \
	common/input/scenario/timing.c common/input/scenario/timing.h \
	common/input/scenario/variation.c \
	common/input/scenario/weather.c \
	common/input/series/axis.c common/input/series/axis.h \
	common/input/series/cells.c common/input/series/cells.h \
	common/input/series/clock_changes.c common/input/series/clock_changes.h \
	common/input/series/columns.c common/input/series/columns.h \
	common/input/series/counted.c common/input/series/counted.h \
	common/input/series/day_columns.c common/input/series/day_columns.h \
	common/input/series/doubts.c common/input/series/doubts.h \
	common/input/series/faults.c common/input/series/faults.h \
	common/input/series/header.c common/input/series/header.h \
	common/input/series/layout.c common/input/series/layout.h \
	common/input/series/marks.c common/input/series/marks.h \
	common/input/series/measures.c common/input/series/measures.h \
	common/input/series/names.c common/input/series/names.h \
	common/input/series/rates.c common/input/series/rates.h \
	common/input/series/readings.c common/input/series/readings.h \
	common/input/series/recording.c common/input/series/recording.h \
	common/input/series/resample.c \
	common/input/series/row_time.c common/input/series/row_time.h \
	common/input/series/rows.c common/input/series/rows.h \
	common/input/series/sample.c common/input/series/sample.h \
	common/input/series/sections.c common/input/series/sections.h \
	common/input/series/series.c common/input/series/series.h \
	common/input/series/spec.c common/input/series/spec.h \
	common/input/series/stamps.c common/input/series/stamps.h \
	common/input/series/wholes.c common/input/series/wholes.h \
	common/input/table/codepage.c common/input/table/codepage.h \
	common/input/table/decoder.c common/input/table/decoder.h \
	common/input/table/number.c common/input/table/number.h \
	common/input/table/source.c common/input/table/source.h \
	common/input/table/scratch.c common/input/table/scratch.h \
	common/input/table/table.c common/input/table/table.h \
	common/input/time/datetime.c common/input/time/datetime.h \
	common/input/time/period.c common/input/time/period.h \
	common/input/time/tzdata.c common/input/time/tzdata.h \
	common/input/time/when.c common/input/time/when.h \
	common/model/bounds.h \
	common/model/curve.c common/model/curve.h \
	common/model/estimate.c common/model/estimate.h \
	common/model/foresight.c common/model/foresight.h \
	common/model/heating.c common/model/heating.h \
	common/model/matching.h \
	common/model/message.c common/model/message.h \
	common/model/opening.h \
	common/model/profile.c common/model/profile.h \
	common/model/saving.h \
	common/model/scenario.h \
	common/model/shares.c common/model/shares.h \
	common/model/tariff.c common/model/tariff.h \
	common/model/units.c common/model/units.h \
	common/remote/remote.c common/remote/remote.h \
	common/remote/wire_edit.c common/remote/wire_edit.h \
	common/solver/lp.c common/solver/lp.h \
	common/tls/certificate.c common/tls/certificate.h \
	common/tls/credentials.c common/tls/credentials.h \
	common/tls/public_tls.c common/tls/public_tls.h \
	common/tls/tls.c common/tls/tls.h \
	common/tls/trust.c common/tls/trust.h \
	common/wire/frame.c common/wire/frame.h \
	common/wire/net.c common/wire/net.h \
	common/wire/watch_json.c common/wire/watch_json.h \
	common/wire/wire.c common/wire/wire.h \
	common/wire/wire_command.c \
	common/wire/wire_event.c \
	common/wire/wire_matching.c \
	common/wire/wire_outlook.c \
	common/wire/wire_signal.c
