rtio-tune(8)

# NAME

rtio-tune - tune a host for rtiod's real-time thread

# SYNOPSIS

*rtio-tune* [*--apply*] [_options_] [_PORT_...]

# DESCRIPTION

Without *--apply*, *rtio-tune* only prints what it would do. It sets one CPU
aside for *rtiod*(8):

- It isolates the CPU, through the kernel command line.
- It moves the interrupts of each _PORT_ there, and raises their threads to
  priority 85. The default is every serial port but the console. A USB adapter's
  interrupt is that of its controller, with all else that is plugged in there.
- It moves the kernel's unbound workers there, since they deliver received bytes.
- It sets the CPU's governor to performance, and allows it only idle states that
  it can leave within 10 microseconds.
- It ends the throttling of real-time threads, unless there is only one CPU.

The command line takes effect at the next boot, and is all that survives one.
After *systemctl enable rtio-tune*, the rest is done at each start of rtiod. A
UART that is reopened in between has priority 50 until *systemctl start
rtio-tune*.

To undo it all, disable that unit, remove _/etc/default/grub.d/rtio.cfg_, run
*update-grub* and reboot.

# OPTIONS

*--apply*
	Make the changes. This needs root.

*--cpu* _N_
	The real-time CPU. The default is rtiod's: an isolated one, else the last.
	If the site file sets *cpu*, give the same here.

*--workqueue* rt|others
	Where the unbound workers run. On the real-time CPU, the default, no busy
	program delays them. They also write back files and encrypt disks, so choose
	*others* on a host that does much of that.

*--no-boot*
	Leave the kernel command line alone.

*--root* _DIR_
	Work on the _proc_, _sys_ and _etc_ below _DIR_, and run no program. For tests.

*-h*, *--help*
	Print the help.

# EXIT STATUS

0 done; 1 a change failed, though the others were made; 2 wrong usage.

# FILES

_/etc/default/grub.d/rtio.cfg_
	The addition to the kernel command line. Without GRUB it is only printed.

_/etc/default/rtio-tune_
	Options for rtio-tune.service, such as OPTIONS="--cpu 3 /dev/ttyS1".

# SEE ALSO

*rtiod*(8), and *doctor* in *rtioctl*(1)
