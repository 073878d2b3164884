"""The gap that reloads leave on the wire, seen from the far end of a bus."""

import contextlib
import os
import pty
import random
import select
import shutil
import subprocess
import tempfile
import threading
import time
import tty
from collections.abc import Iterator
from pathlib import Path

import peers
from figures import Line
from soak import ask, running

SLOT_MS = 125
WATCHED_BUSES = 4


def bus(directory: str, number: int) -> str:
    return f'[[ipp]]\nname = "ipp{number}"\nport = "{directory}/ipp{number}"\n' + "".join(
        f'[[ipp.device]]\nname = "d{n}"\naddress = {n}\ntype = "pm2"\n' for n in range(1, 17))


def mixed_links(directory: str) -> str:
    """With the watched buses, four links of each protocol."""
    return "".join(
        f'[[star]]\nname = "star{n}"\nport = "{directory}/star{n}"\n'
        f'[[star.reader]]\nname = "r"\naddress = 1\nverify_every_s = 1\n'
        f'[[panel]]\nname = "panel{n}"\nport = "{directory}/panel{n}"\n'
        f'[[starcom]]\nname = "starcom{n}"\nhosts = ["127.0.0.{n + 1}"]\n'
        f'tcp_port = {20000 + os.getpid() % 10000}\n' for n in range(4))


class Listener(threading.Thread):
    """The far end of buses on which rtiod searches for devices, and so sends in every slot."""

    def __init__(self) -> None:
        super().__init__(daemon=True)
        self.lines = [pty.openpty() for _ in range(WATCHED_BUSES)]
        self.longest_ms = 0.0
        self.ending = False
        for _, near in self.lines:
            tty.setraw(near)

    def links(self) -> str:
        return "".join(f'[[ipp]]\nname = "watched{near}"\nport = "{os.ttyname(near)}"\n'
                       "discover = true\n" for _, near in self.lines)

    def run(self) -> None:
        os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(peers.PRIORITY + 1))
        last: dict[int, float] = {}
        while not self.ending:
            for far in select.select([far for far, _ in self.lines], [], [], 0.2)[0]:
                now = time.monotonic()
                os.read(far, 4096)
                self.longest_ms = max(self.longest_ms, (now - last.get(far, now)) * 1000)
                last[far] = now

    def take_gap_ms(self) -> float:
        """By how much a request has been late since the last call."""
        longest, self.longest_ms = self.longest_ms, 0
        return round(max(longest - SLOT_MS, 0), 1)


def measure(build: Path, buses: int, reloads: int) -> Line:
    with contextlib.ExitStack() as stack:
        directory = stack.enter_context(tempfile.TemporaryDirectory(dir="/dev/shm"))
        program = Path(stack.enter_context(tempfile.TemporaryDirectory()), "rtiod")
        shutil.copy(build / "rtio/rtiod", program)
        links = "".join(bus(directory, n) for n in range(buses - WATCHED_BUSES)) if buses \
            else mixed_links(directory)
        equipment, site = Path(directory, "equipment.toml"), Path(directory, "site.toml")
        equipment.write_text(links)
        listener = Listener()
        site.write_text(f'[service]\nrun_dir = "{directory}"\nstate_dir = "{directory}/state"\n'
                        + listener.links() + links)
        stack.enter_context(running([str(build / "tools/sim/rtio-sim"), "--config", str(equipment)],
                                    stdout=subprocess.DEVNULL))
        time.sleep(2)
        listener.start()
        stack.enter_context(running([str(program), "--config", str(site)],
                                    stderr=subprocess.DEVNULL))
        time.sleep(12)

        gaps, between = [], []
        for number in range(reloads):
            if number % 2 == 0:
                shutil.copy(program, program.with_suffix(".new"))
                program.with_suffix(".new").rename(program)
            listener.take_gap_ms()
            time.sleep(random.uniform(0.4, 0.6))
            between.append(listener.take_gap_ms())
            if (reply := ask(build, directory, "reload")[0])["outcome"] != "done":
                raise RuntimeError(f"a reload has failed: {reply}")
            time.sleep(0.3)
            gaps.append(listener.take_gap_ms())
        listener.ending = True
        listener.join()
    return {"site": f"{buses} buses" if buses else "16 links", "reloads": reloads,
            "median_gap_ms": sorted(gaps)[reloads // 2], "longest_gap_ms": max(gaps),
            "longest_between_reloads_ms": max(between),
            "longest_gap_in_slots": round(max(gaps) / SLOT_MS, 2)}


def reload_gaps(build: Path, reloads: int) -> Iterator[Line]:
    for buses in (0, 256):
        yield measure(build, buses, reloads)
