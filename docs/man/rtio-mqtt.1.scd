rtio-mqtt(1)

# NAME

rtio-mqtt - publish an rtio site to an MQTT broker

# SYNOPSIS

*rtio-mqtt* [_options_] *--site* _NAME_

# DESCRIPTION

It keeps each point retained at rtio/_NAME_/_POINT_, sends each event to
rtio/_NAME_/events, and has a last will on rtio/_NAME_/online. It takes no
commands.

It runs until SIGTERM, and outlives restarts of *rtiod*(8).

# OPTIONS

*--dir* _RUN_DIR_
	The service's run directory. By default $RTIO_DIR, then /run/rtio.

*--site* _NAME_
	One level of a topic, and different for each site.

*--broker* _HOST_:_PORT_
	By default 127.0.0.1:1883, or port 8883 with TLS.

*--user* _NAME_, *--password-file* _FILE_
	Log in. The password is the first line of the file.

*--tls*, *--ca-file* _FILE_
	Use TLS, and trust the system's authorities or those in the file.

*--cert-file* _FILE_, *--key-file* _FILE_
	Use TLS with a client certificate. Both are in PEM format.

*--keepalive* _SECONDS_
	The will follows 1.5 times this after silence; 10 by default.

*--queue* _N_
	Messages kept while the broker is away; 100000 by default.

*--flat-topics*
	Join a point's path with dots, for a broker that limits a topic's depth.

*--mqtt-version* auto|5|3.1.1
	By default 5, or 3.1.1 if the broker does not have that.

*--state-dir* _DIR_
	Where it notes how far it has come, to go on from there at its next start.
	By default $STATE_DIRECTORY, then ~/.local/state/rtio-mqtt.

*-h*, *--help*, *--version*
	Print the help or the version.

# EXIT STATUS

0 stopped; 1 failed; 2 wrong usage.

# FILES

/etc/default/rtio-mqtt
	OPTIONS="..." for rtio-mqtt.service.

# SEE ALSO

*rtioctl*(1), /usr/share/doc/rtio/docs/mqtt.md
