rtio-web(1)

# NAME

rtio-web - serve the console of an rtio service to browsers

# SYNOPSIS

*rtio-web* [_options_]

*rtio-web user add* _NAME_ *--users* _FILE_ *--role* viewer|operator

*rtio-web user remove* _NAME_ *--users* _FILE_

*rtio-web user list* *--users* _FILE_

# DESCRIPTION

*rtio-web* serves one page with the site's alarms, its plan, its health and its
history. Without *--users*, the page is read-only and *rtio-web* listens on
loopback only. With it, everybody logs in, and operators can acknowledge, silence
and bypass zones.

It runs until SIGTERM, and outlives restarts of *rtiod*(8). It reads the plan and
the users file again whenever they change.

*user add* reads a password from the standard input. It adds the user, or gives
one who exists the new role and password. That, like *user remove*, ends the
user's logins.

# OPTIONS

*--dir* _RUN_DIR_
	The service's run directory. By default $RTIO_DIR, then /run/rtio.

*--listen* _HOST_:_PORT_
	By default 127.0.0.1:8080. An address beyond loopback needs *--users*, and
	either TLS or *--behind-proxy*.

*--plan* _FILE_
	A drawing of the site in SVG. An object whose Inkscape label is a point's
	path shows that point. Without a plan, the page draws a schematic.

*--journal* _FILE_
	The database of *rtio-journal*(1), for the history.

*--users* _FILE_
	Who may log in.

*--allow* _TARGET_:_COMMAND_
	Lets operators send that command to _TARGET_ and to all below it, through
	/api/commands. Give it once for each, as in *--allow* fire:reset.

*--tls-cert* _FILE_, *--tls-key* _FILE_
	Serve HTTPS, with this certificate chain and key in PEM form.

*--behind-proxy*
	Says that a proxy provides TLS, and adds the browser's address to
	X-Forwarded-For.

*--host* _NAME_
	A name by which browsers know this server. Give it once for each. A request
	for any other name, but for loopback's and the server's own address, is
	refused.

*--login-hours* _HOURS_
	A login ends when no page has used it for this long. By default 24.

*--state-dir* _DIR_
	Where logins are kept, so that they outlast a restart. By default
	$STATE_DIRECTORY, then rtio-web under $XDG_STATE_HOME or ~/.local/state.

*-h*, *--help*, *--version*
	Print the help or the version.

# EXIT STATUS

0 stopped; 1 failed; 2 wrong usage, or a wrong plan, users file or certificate.

# FILES

/etc/default/rtio-web
	OPTIONS="..." for rtio-web.service.

# SEE ALSO

*rtioctl*(1), *rtio-journal*(1), /usr/share/doc/rtio/docs/console.md
