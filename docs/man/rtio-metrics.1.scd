rtio-metrics(1)

# NAME

rtio-metrics - serve the health of an rtio site to Prometheus

# SYNOPSIS

*rtio-metrics* [_options_]

# DESCRIPTION

It serves liveness, the state of links and devices, counters and latency at
/metrics. Example alert rules are in /usr/share/doc/rtio/examples/alerts.yml.

It runs until SIGTERM, and outlives restarts of *rtiod*(8).

# OPTIONS

*--dir* _RUN_DIR_
	The service's run directory. By default $RTIO_DIR, then /run/rtio.

*--listen* _HOST_:_PORT_
	By default 127.0.0.1:9464.

*-h*, *--help*, *--version*
	Print the help or the version.

# EXIT STATUS

0 stopped; 1 failed; 2 wrong usage.

# FILES

/etc/default/rtio-metrics
	OPTIONS="..." for rtio-metrics.service.

# SEE ALSO

*rtioctl*(1), /usr/share/doc/rtio/docs/metrics.md
