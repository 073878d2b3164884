rtio-sim(1)

# NAME

rtio-sim - simulate the equipment of an rtio site

# SYNOPSIS

*rtio-sim* *--config* _FILE_ [*--rehearse* _DIR_] [*--scenario* _FILE_] [*--seed* _N_]

# DESCRIPTION

*rtio-sim* plays the devices of a site file on ptys and TCP, at the pace of
their real rates, and prints what they do. It reads commands that raise alarms
and cause faults from its standard input; *--help* lists them. It never replaces
a real port or file.

# OPTIONS

*-c*, *--config* _FILE_
	The site file.

*--rehearse* _DIR_
	Put the ports into _DIR_, for *rtiod --rehearse* _DIR_.

*--scenario* _FILE_
	Run timed commands. Each line is _SECONDS COMMAND_.

*--seed* _N_
	Decides the random faults.

*-h*, *--help*, *--version*
	Print the help or the version.

# EXIT STATUS

0 done; 1 failed; 2 wrong usage, or a wrong site file or scenario.

# EXAMPLES

Each in a terminal of its own, as any user:

```
rtio-sim --config site.toml --rehearse /dev/shm/rehearsal
rtiod --config site.toml --rehearse /dev/shm/rehearsal
rtioctl --dir /dev/shm/rehearsal top
```

# SEE ALSO

*rtiod*(8), *rtioctl*(1), _/usr/share/doc/rtio/docs/simulator.md_
