lemd(1)

# NAME

lemd - the exchange daemon of a local energy market

# SYNOPSIS

@HELP lemd@
# DESCRIPTION

Agents connect over TLS 1.3 with certificates from *lem enrol*. The daemon tells nobody of anything
that is not yet on disk, and resumes a database that exists. SIGTERM ends it cleanly.

With *--members* it serves each member a page of their own, which opens with a link from
*lem enrol --link*. That address has none of the dashboard's routes. It speaks TLS with the files of
*--members-cert* and *--members-key*, which are read again when they change, or plain HTTP on
loopback for a reverse proxy.

# FILES

_credentials/links.txt_
	The hashes of the members' links. A change holds from the next request.

_RUN.db_-wal
	The run's latest commits, while the daemon runs and after it was killed. It must stay with
	the run, so put a backup in place only with *lem restore*.

_RUN.db_.old-_N_
	A run that *--force* or *lem restore* has replaced.

_RUN.db_.before-upgrade-_N_
	The run as it was before a new release migrated it.

@SHARED@

# SEE ALSO

*lem*(1), *lem-agent*(1), and the manual in _/usr/share/doc/lem/_
