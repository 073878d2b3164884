rtio-journal(1)

# NAME

rtio-journal - store every event and command of an rtio site

# SYNOPSIS

*rtio-journal* [_options_]

*rtio-journal query* [_options_] [_PATH_...]

*rtio-journal report* [_options_]

# DESCRIPTION

It stores events, and commands with their senders, in SQLite. After its own
restart it resumes with no gap or duplicate, or records the gap. *query* prints
what is stored at or below each _PATH_. *report* prints each alarm, outage and
bypass, who acted, and the ten sources that alarmed most.

It runs until SIGTERM, and outlives restarts of *rtiod*(8).

# OPTIONS

*--dir* _RUN_DIR_
	The service's run directory. By default $RTIO_DIR, then /run/rtio.

*--db* _FILE_
	By default /var/lib/rtio-journal/journal.db.

*--keep-days* _N_, *--max-mb* _N_
	Remove the oldest rows beyond these; 400 and 1024 by default, 0 for never.

*--since* _TIME_, *--until* _TIME_
	As 22:00, yesterday, 2026-01-31T08:00 (local; add Z for UTC), or 12h ago.

*--alarms*
	For *query*: only points in alarm.

*--last* _N_
	Only the newest _N_ rows; for *report*, the newest _N_ of each kind.

*--kind* alarm|outage|bypass|source
	For *report*: only the records of that kind.

*--match* _TEXT_
	For *report*: only the records that have _TEXT_ in a path, a label, an
	operator's name or a note. A to Z match in either case.

*--json*, *--csv*
	Instead of a table. Their times are in UTC, and a table's are local.

*-h*, *--help*, *--version*
	Print the help or the version.

# EXIT STATUS

0 stopped; 1 failed; 2 wrong usage, an empty range, or a _PATH_ that has no row.

# FILES

/etc/default/rtio-journal
	OPTIONS="..." for rtio-journal.service.

# SEE ALSO

*rtioctl*(1), /usr/share/doc/rtio/docs/journal.md
