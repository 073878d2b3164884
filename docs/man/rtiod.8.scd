rtiod(8)

# NAME

rtiod - real-time I/O service for fence sensors, seals and fire panels

# SYNOPSIS

*rtiod* *--config* _FILE_ [*--check* [*--diff*] | *--check-ports*] [*--rehearse* _DIR_]

*rtiod* *--probe* _PORT_ [_options_]

*rtiod* *--list-ports*

# DESCRIPTION

*rtiod* drives the serial lines and sockets of a site file from one real-time
thread, and publishes their points in shared memory. It runs in the foreground
until SIGTERM or SIGINT, and logs to stderr. A port that is missing or busy
takes only its own link down, and is tried again.

As a rule it is started with *systemctl start rtiod*. *systemctl reload rtiod*,
or *rtioctl reload*, takes up a changed site file and a newly installed program
with no outage. SIGHUP is ignored.

# OPTIONS

*-c*, *--config* _FILE_
	The site file.

*--check*
	Check the site file and exit. It lists every mistake, or else the zones with
	their relays, and the sensors that no zone uses.

*--diff*
	With *--check*, say what a reload would change in the running service, and
	which relays it would move.

*--check-ports*
	Check that each port of the site file can be used, and exit. A serial server
	in telnet mode is named as such. One on telnet:// that does not negotiate
	fails.

*--rehearse* _DIR_
	Run in _DIR_ against *rtio-sim --rehearse* _DIR_, not the real ports.

*--list-ports*
	List the serial ports with their stable names.

*--json*
	With *--diff*, *--check-ports* or *--list-ports*, print one JSON object a line.

*-h*, *--help*, *--version*
	Print the help or the version.

# PROBING

*--probe* _PORT_
	Find the protocol, rate, dialect and devices on a tty, or behind a serial
	server at tcp://_HOST_:_PORT_ or telnet://_HOST_:_PORT_, and print a site file
	for it. A server's rate is only found if it has RFC 2217. The probe sends only
	requests that change nothing. Stop the service first if it holds the port.

*--protocol* ipp|star|panel
	Try only this protocol.

*--baud* _N_
	Try only this rate.

*--addresses* _LIST_
	The STAR reader addresses to try; by default 1 to 32 and 0xFFFF.

*--listen* _SECONDS_
	How long to wait at each rate for a fire panel, which speaks first; by
	default 3.

*--rs485*
	Have the kernel switch the line's direction.

# EXIT STATUS

0 done; 1 failed; 2 wrong usage or a wrong site file, after which systemd does
not start it again.

# FILES

_/etc/rtio/site.toml_
	The site file of rtiod.service.

_/run/rtio_
	The image that clients read, and the control socket.

_/var/lib/rtio_
	The relays' state, and the alarms that stand.

_/usr/share/doc/rtio_
	The manual, in which _docs/site-file.md_ has the keys; and example sites.

# SEE ALSO

*rtioctl*(1), *rtio-decode*(1), *rtio-sim*(1), *rtio-tune*(8)
