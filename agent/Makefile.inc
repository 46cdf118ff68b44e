bin_PROGRAMS += lem-agent
lem_agent_SOURCES = agent/lem-agent.c
lem_agent_LDADD = libagent.a libcommon.a

noinst_LIBRARIES += libagent.a
libagent_a_SOURCES = \
	agent/catch_up.c agent/catch_up.h \
	agent/channel.c agent/channel.h \
	agent/companion.c agent/companion.h \
	agent/connection.c agent/connection.h \
	agent/follow.c agent/follow.h \
	agent/metering.c agent/metering.h \
	agent/participant.c agent/participant.h \
	agent/participant_meter.c \
	agent/participant_restore.c \
	agent/replies.c agent/replies.h \
	agent/session.c agent/session.h \
	agent/device/battery.c agent/device/battery.h \
	agent/device/ev.c agent/device/ev.h \
	agent/device/meter.c agent/device/meter.h \
	agent/device/storage.c agent/device/storage.h \
	agent/strategy/blocks.c \
	agent/strategy/curve.c \
	agent/strategy/day_ahead.c agent/strategy/day_ahead.h \
	agent/strategy/draw.c \
	agent/strategy/interval.c \
	agent/strategy/strategy.c agent/strategy/strategy.h
