rtio-modbus(1)

# NAME

rtio-modbus - serve the points of an rtio site over Modbus TCP

# SYNOPSIS

*rtio-modbus* [_options_] *--map* _FILE_

*rtio-modbus --print-map*

# DESCRIPTION

It maps points to discrete inputs, input registers and coils. A read that touches
a point that is not good gets exception 0Bh, unless the map gives a fallback.

It runs until SIGTERM, and outlives restarts of *rtiod*(8).

# OPTIONS

*--dir* _RUN_DIR_
	The service's run directory. By default $RTIO_DIR, then /run/rtio.

*--listen* _HOST_:_PORT_
	By default 127.0.0.1:1502.

*--map* _FILE_
	Which points lie at which addresses. The unit uses /etc/rtio/modbus.toml.

*--allow-writes*
	Let masters move relays and act on zones. Modbus has no authentication.

*--holes-read-zero*
	Answer a read of an address that is not mapped with 0, not an exception.

*--timeout* _SECONDS_
	How long a write may wait for the wire; 10 by default.

*--check*
	Check the map against the site, and exit.

*--print-map*
	Print a map of the site to start from, and exit.

*-h*, *--help*, *--version*
	Print the help or the version.

# EXIT STATUS

0 done; 1 failed; 2 wrong usage or map; 3 no service to check or print a map by.

# FILES

/etc/default/rtio-modbus
	OPTIONS="..." for rtio-modbus.service.

# SEE ALSO

*rtioctl*(1), /usr/share/doc/rtio/docs/modbus.md
