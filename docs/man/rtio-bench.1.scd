rtio-bench(1)

# NAME

rtio-bench - say whether this computer keeps the windows of rtio's protocols

# SYNOPSIS

*rtio-bench* [*--minutes* _N_] [*--loopback* _PORT_ _PORT_] [*--report* _FILE_]

# DESCRIPTION

*rtio-bench* loads every CPU, runs an *rtiod* of its own, and plays the
equipment at the other end of its line. It times IPP II's slots against 125 ms,
and STAR's acknowledgements and the CPU's stalls against 50 ms. It prints a
verdict, and writes a report in one HTML file. One missed window makes the verdict bad.

Run it as root, so that the service gets real-time scheduling. A site that is
running has to bear the load too. SIGINT or SIGTERM ends the trial early, with a
report. The protocols take turns of up to a minute, and a verdict needs both.

# OPTIONS

*--minutes* _N_
	How long, half for each protocol. The default is 10. A good verdict needs
	one, and a rare stall needs hours to show.

*--loopback* _PORT_ _PORT_
	Two serial ports that a null-modem cable joins, with no equipment on it. The
	service gets the first. A port that a running site has is refused, and so
	are two that do not hear each other, or that hear something else. Without
	this, the line is a pty, which leaves out the port and its driver.

*--report* _FILE_
	The default is _rtio-bench.html_.

*-h*, *--help*, *--version*
	Print the help or the version.

# EXIT STATUS

0 the windows were kept; 1 they were not, or the trial failed or was too short;
2 wrong usage, or a port that is refused.

# EXAMPLES

```
rtio-bench --minutes 480 --loopback /dev/ttyS1 /dev/ttyS2
```

# SEE ALSO

*rtio-tune*(8), *rtiod*(8)
