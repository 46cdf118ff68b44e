lem-agent(1)

# NAME

lem-agent - trade for participants of a local energy market

# SYNOPSIS

@HELP lem-agent@
# DESCRIPTION

The agent needs only its own row of the scenario, its own series and its own certificate:
*lem enrol --bundle* gathers them. It keeps trying to reach the daemon, and takes its time from it.

With *--mqtt* it reads its meter from an MQTT broker, and publishes its schedule, prices, trades and
bill there. The manual's page _mqtt.md_ describes the file, and _examples/mqtt.yaml_ is a short one.

@SHARED@

# SEE ALSO

*lem*(1), *lemd*(1)
