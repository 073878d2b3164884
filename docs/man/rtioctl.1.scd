rtioctl(1)

# NAME

rtioctl - read and command a running rtio service

# SYNOPSIS

*rtioctl* [*--dir* _RUN_DIR_] [*--json*] [*--timeout* _SECONDS_] _VERB_ ...

# DESCRIPTION

A point has a value and a quality: *good*, *stale* (the last known value) or
*unknown*. A _PATH_ selects the point of that name, or all points below it.
With the packaged service, reading takes membership of the group *rtio*.

# OPTIONS

*--dir* _RUN_DIR_
	The service's run directory; by default $RTIO_DIR, then _/run/rtio_.

*--json*
	Print one JSON object a line.

*--timeout* _SECONDS_
	How long a command may wait; by default 10.

*-h*, *--help*, *--version*
	Print the help, also of a verb, or the version.

# READING

*status*
	The service, what the kernel granted it, and each link's counters.

*get* [_PATH_...]
	The present values, and for each that is not good, why not.

*watch* [_PATH_...] [*--snapshot*] [*--commands*] [*--seconds* _N_]
	Each change from now on, across restarts of the service. *--snapshot*
	begins with the present values; *--commands* adds commands and outcomes.

*top* [*--once*] [*--by* _NAME_]
	A live view of links, devices, alarms, what is stale and why, fence cables
	and events. The arrows choose a zone, *a* acknowledges it and *s* silences
	it, under the name given with *--by*. *--once* prints one screen and ends.

# OPERATING

*alarms*
	What needs a person, the most urgent first, and what is out of service.

*zones*
	Every zone with its state.

*ack* _ZONE_ [*--count* _N_] [*--note* _TEXT_] [*--by* _NAME_]
	Acknowledge its alarms. It is rejected if _N_ is no longer the zone's count.

*silence* _ZONE_ [*--count* _N_] [*--note* _TEXT_] [*--by* _NAME_]
	Release its relays until its next alarm.

*bypass* _ZONE_ *--for* _TIME_ *--reason* _TEXT_ [*--source* _PATH_] [*--count* _N_] [*--by* _NAME_]
	Take the zone, one source or some bits of one out of service, for a _TIME_
	such as 45m or 1h30m.

*restore* _ZONE_ [*--source* _PATH_] [*--note* _TEXT_] [*--by* _NAME_]
	End the bypasses of that source, or all of the zone's.

*trust-clock* [*--note* _TEXT_] [*--by* _NAME_]
	Let schedules disarm zones again, after a clock that was ahead has been set
	back.

*silence* and *bypass* need the zone's *allow*. A _NAME_ has up to 64 bytes, and
a _TEXT_ up to 192.

# COMMANDING

*set* _POINT_ true|false
	Move a relay; true is its alarm position.

*send* _TARGET_ _COMMAND_ [_KEY_=_VALUE_...]
	Send a command to a link, device or zone.

*commands* [_TARGET_]
	What can be sent, with its arguments.

*reload* [*--force*] [*--keep-site-file*]
	Have the service take up its site file and its program as they are now. If
	that would release a relay or drop a standing alarm, it needs *--force*.
	*--keep-site-file* changes the program alone.

A command ends as *done*, *sent* (its protocol has no reply), *rejected* (it
never reached the wire), *failed* (the device answered with an error) or
*unconfirmed* (it may have been carried out).

# FINDING FAULTS

*doctor* [*-c*, *--config* _FILE_]
	Check this computer, and give the cure for each failure. With a site file,
	check that and its ports too. It needs no service.

*latency* [_LINK_...] [*--seconds* _N_] [*--csv*]
	Timing histograms, since the start or over _N_ seconds. *--csv* exports
	every bucket.

*capture* _LINK_ *-w*, *--write* _FILE_ [*--seconds* _N_] [*--history*]
	Record a link's traffic as a pcap file, for *rtio-decode*(1). *--history*
	begins with the traffic that the service has kept.

# EXIT STATUS

0 done; 1 failed; 2 wrong usage, or a _PATH_ that matches nothing; 3 the answer
is stale or unknown, or there is no service.

# ENVIRONMENT

*RTIO_DIR*
	The run directory.

*NO_COLOR*
	Turns colour off.

# EXAMPLES

```
rtioctl watch north/pm1 zone
rtioctl set north/rom/relays/8 true
rtioctl capture north -w north.pcap --seconds 10
```

# SEE ALSO

*rtiod*(8), _/usr/share/doc/rtio/docs/terminal.md_,
_/usr/share/doc/rtio/docs/points.md_
