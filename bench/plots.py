"""Draws the distributions with gnuplot."""

import subprocess
from pathlib import Path

from figures import Samples, quantile

PANELS = {
    "Lateness of a slot at the far end": ["slot/rtio", "slot/bare", "slot_spin/rtio",
                                          "slot_spin/bare"],
    "Lateness of a timer, by its own clock": ["timer/rtio", "timer/cyclictest",
                                              "timer_readers/rtio", "timer_readers/cyclictest",
                                              "timer_256/rtio"],
    "Wire to client": ["wire_to_client/rtio", "wire_to_client/bare", "last_reader/rtio",
                       "last_reader/bare"],
    "Alarm to relay": ["alarm_to_relay/rtio"],
    "Acknowledgement": ["ack/rtio", "ack/bare"],
    "Publishing": ["publish/rtio", "publish/iceoryx", "publish/ring", "publish/boost",
                   "publish/event"],
    "Command": ["command/rtio", "command/socket", "command/boost"],
    "Event to 50 streams": ["streams/rtio", "streams/bare"],
    "One way through a tty": ["tty/pty", "tty/pipe"],
}
COLOURS = ["#0072b2", "#d55e00", "#009e73", "#777777", "#cc79a7"]


def curve(values: list[float]) -> str:
    """Latency against 1 / (1 - quantile), which gives the tail as much room as the middle."""
    steps = [1.25 ** step for step in range(1, 80) if 1.25 ** step < len(values)]
    points = [(step, quantile(values, 1 - 1 / step)) for step in steps]
    return "".join(f"{x:.3f} {max(y, 1) / 1000}\n"
                   for x, y in [*points, (len(values), max(values))]) + "e\n"


def draw(samples: Samples, title: str, path: Path) -> None:
    script = f"""
        set terminal svg size 1000,1200 font 'sans-serif,12' background 'white' noenhanced
        set multiplot layout 4,2 title '{title}'
        set logscale xy
        set grid
        set key bottom right font ',10'
        set ylabel 'µs'
        set xtics ('p50' 2, 'p90' 10, 'p99' 100, 'p99.9' 1000, 'p99.99' 10000)
        """
    for heading, names in PANELS.items():
        if names := [name for name in names if name in samples]:
            script += f"set title '{heading}'\nplot " + ", ".join(
                f"'-' with lines lw 2 lc '{colour}' title '{name} ({len(samples[name])})'"
                for name, colour in zip(names, COLOURS))
            script += "\n" + "".join(curve(samples[name]) for name in names)
    path.write_bytes(subprocess.run(["gnuplot"], input=script.encode(), stdout=subprocess.PIPE,
                                    check=True).stdout)
