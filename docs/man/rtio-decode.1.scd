rtio-decode(1)

# NAME

rtio-decode - print the frames of a capture of an rtio link

# SYNOPSIS

*rtio-decode* [_options_] _FILE_|-|_HEX_...

# DESCRIPTION

*rtio-decode* prints the frames in a file from *rtioctl capture*, with their
fields, their timing and the reason for any rejection. It takes hex too: in a
file, on the standard input, or as its arguments.

# OPTIONS

*--protocol* ipp|star|panel|starcom
	By default the capture's, or the one that fits the hex.

*--json*
	Print one JSON object a frame.

*--bytes*
	Show the bytes of every frame, not only of the rejected ones.

*--replay* _SITE_
	Run the capture through the site file _SITE_, and print its points' changes.

*-h*, *--help*, *--version*
	Print the help or the version.

# EXIT STATUS

0 done; 1 failed; 2 wrong usage.

# EXAMPLES

```
rtioctl capture north -w north.pcap --seconds 10
rtio-decode north.pcap
```

# SEE ALSO

*rtioctl*(1), *rtiod*(8)
