bin_PROGRAMS += lem-agent
lem_agent_SOURCES = agent/lem-agent.c
# From the server it takes only the mechanisms, whose options a scenario may have.
lem_agent_LDADD = libagent.a libserver.a libcommon.a

noinst_LIBRARIES += libagent.a
libagent_a_SOURCES = \
	agent/client/catch_up.c agent/client/catch_up.h \
	agent/client/channel.c agent/client/channel.h \
	agent/client/connection.c agent/client/connection.h \
	agent/client/device_server.c agent/client/device_server.h \
	agent/client/resolver.c agent/client/resolver.h \
	agent/client/session.c agent/client/session.h \
	agent/client/supply.c agent/client/supply.h \
	agent/client/world.c agent/client/world.h \
	agent/control/choices.c agent/control/choices.h \
	agent/control/lookahead.c agent/control/lookahead.h \
	agent/control/prospects.c agent/control/prospects.h \
	agent/control/worth.c agent/control/worth.h \
	agent/meter/follow.c agent/meter/follow.h \
	agent/meter/metering.c agent/meter/metering.h \
	agent/meter/spool.c agent/meter/spool.h \
	agent/meter/thinning.c agent/meter/thinning.h \
	agent/mqtt/broker.c agent/mqtt/broker.h \
	agent/mqtt/composer.c agent/mqtt/composer.h \
	agent/mqtt/dial.c agent/mqtt/dial.h \
	agent/mqtt/discovery.c agent/mqtt/discovery.h \
	agent/mqtt/gauge.c agent/mqtt/gauge.h \
	agent/mqtt/integral.c agent/mqtt/integral.h \
	agent/mqtt/libmosquitto.c agent/mqtt/libmosquitto.h \
	agent/mqtt/market_time.c agent/mqtt/market_time.h \
	agent/mqtt/mqtt.c agent/mqtt/mqtt.h \
	agent/mqtt/outbox.c agent/mqtt/outbox.h \
	agent/mqtt/payload.c agent/mqtt/payload.h \
	agent/mqtt/presets.c agent/mqtt/presets.h \
	agent/mqtt/publisher.c agent/mqtt/publisher.h \
	agent/mqtt/readout.c agent/mqtt/readout.h \
	agent/mqtt/settings.c agent/mqtt/settings.h \
	agent/mqtt/sources.c agent/mqtt/sources.h \
	agent/mqtt/topic.c agent/mqtt/topic.h \
	agent/participant/ahead.c agent/participant/ahead.h \
	agent/participant/followed.c agent/participant/followed.h \
	agent/participant/forecast.c agent/participant/forecast.h \
	agent/participant/horizon.c agent/participant/horizon.h \
	agent/participant/meter.c agent/participant/meter.h \
	agent/participant/metered.c agent/participant/metered.h \
	agent/participant/needs.c agent/participant/needs.h \
	agent/participant/participant.c agent/participant/participant.h \
	agent/participant/replies.c agent/participant/replies.h \
	agent/participant/restore.c \
	agent/participant/rows.c agent/participant/rows.h \
	agent/strategy/blocks.c \
	agent/strategy/curve.c \
	agent/strategy/day_ahead.c agent/strategy/day_ahead.h \
	agent/strategy/draw.c \
	agent/strategy/interval.c \
	agent/strategy/strategy.c agent/strategy/strategy.h
