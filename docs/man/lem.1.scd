lem(1)

# NAME

lem - create, replay, test and study local energy markets

# SYNOPSIS

*lem* _COMMAND_ [_ARGUMENT_...]

# DESCRIPTION

In a local energy market, neighbours with PV, batteries and vehicles trade electricity. A _scenario_
is a YAML file that describes such a community, and a _run_ is an SQLite file that holds all that
happened in it. An output that exists is replaced only with *--force*, and a run that a daemon
wrote is even then kept, as _RUN.db_.old-_N_.

To begin:

	lem init town++
lem replay town/scenario.yaml -o run.db++
lem report run.db --html report.html

To bill each member for a month:

	lem statement run.db --month 2025-06 --html statements

# COMMANDS

@COMMANDS@
@SHARED@

# FILES

_/usr/share/doc/lem/_
	The manual: the market's rules, the scenario's keys, the protocol and the database.

_/usr/share/lem/_
	The protocol's definition, and example studies.

# SEE ALSO

*lemd*(1), *lem-agent*(1), *lem-mpi*(1)
