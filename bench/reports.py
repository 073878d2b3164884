"""Times `rtio-journal report` over a million events, beside a bare scan of the same file."""

import json
import os
import shutil
import sqlite3
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import closing
from datetime import datetime, timedelta
from itertools import count, islice
from pathlib import Path
from statistics import median

from figures import Line, figure

EVENTS = 1_000_000
ZONES = 400
LIMIT_S = 2.0

# Kind, point, value, alarm, text, label, by.
Row = tuple[str, str, str | None, int | None, str | None, str | None, str | None]


def zone_alarms() -> Iterator[Row]:
    """What one alarm of a zone with a siren stores, from its cell to its acknowledgement."""
    for number in count():
        zone, label = f"z{number % ZONES}", f"Fence, section {number % ZONES}"
        cell = f"north/pm{number % ZONES}/cable_a/{1 + number % 7}"
        for value, state in ((True, "unacknowledged"), (False, "cleared")):
            flag = json.dumps(value)
            yield "change", cell, flag, int(value), None, label, None
            if value:
                yield "change", f"alarms/{zone}/cause", json.dumps(cell), 0, label, label, None
                alarms = str(1 + number // ZONES)
                yield "change", f"alarms/{zone}/count", alarms, 0, None, label, None
            yield "change", f"alarms/{zone}/detected", flag, 0, None, label, None
            yield "change", f"alarms/{zone}/state", json.dumps(state), 0, None, label, None
            yield "change", f"zone/{zone}", flag, int(value), None, label, None
            yield "change", "north/rom/relays_wanted/1", flag, 0, None, None, None
            yield "change", "north/rom/relays/1", flag, int(value), None, None, None
        yield "command", f"zone/{zone}", None, None, f"zone/{zone} ack", None, "Night shift"
        yield "change", f"alarms/{zone}/state", '"normal"', 0, None, label, None
        yield "outcome", f"zone/{zone}", None, None, None, None, None


def bare_alarms() -> Iterator[Row]:
    """The most rows that a report can have: every other event begins an alarm."""
    for number in count():
        point = f"s100/in/{number % ZONES}"
        for value in (True, False):
            yield "change", point, json.dumps(value), int(value), None, None, None


def fill(program: Path, path: Path, rows: Iterator[Row]) -> None:
    with subprocess.Popen([program, "--db", path, "--dir", path.parent], text=True,
                          stderr=subprocess.PIPE) as recorder:
        # It has made the schema by the time that it says so.
        next(line for line in recorder.stderr or [] if "recording" in line)
        recorder.terminate()
    start = datetime(2026, 1, 1)
    with closing(sqlite3.connect(path)) as database, database:
        database.executemany(
            """INSERT INTO entries (run, seq, time, quality, uid, kind, point, value, alarm, text,
               label, "by") VALUES ('0123456789abcdef', ?, ?, 'good', 1000, ?, ?, ?, ?, ?, ?, ?)""",
            ((seq, f"{start + timedelta(milliseconds=300 * seq):%FT%T.%f}Z", *row)
             for seq, row in enumerate(islice(rows, EVENTS))))


def seconds_of(words: list[str | Path], check: Callable[[bytes], bool]) -> float:
    times = []
    for _ in range(3):
        with tempfile.TemporaryFile(dir="/dev/shm") as output:
            began = time.perf_counter()
            subprocess.run(words, stdout=output, check=True,
                           env=os.environ | {"TZ": "Europe/Berlin"})
            times.append(time.perf_counter() - began)
            output.seek(0)
            if not check(output.read()):
                raise RuntimeError(f"{words} has left rows out")
    return median(times)


def report_times(build: Path) -> Iterator[Line]:
    program = build / "clients/journal/rtio-journal"
    if not shutil.which("sqlite3"):
        raise RuntimeError("sqlite3 is missing; run tools/install-deps bench")
    for name, rows, alarms in (("report", zone_alarms(), EVENTS // 17),
                               ("report_dense", bare_alarms(), EVENTS // 2)):
        with tempfile.TemporaryDirectory() as directory:
            path = Path(directory) / "journal.db"
            fill(program, path, rows)
            scan = seconds_of(["sqlite3", path, "SELECT count(*), max(kind), max(time), "
                               "max(point), max(value), max(label) FROM entries"],
                              lambda output: output.startswith(str(EVENTS).encode()))
            for form in ("table", "csv", "json"):
                flags = [] if form == "table" else [f"--{form}"]
                ours = seconds_of([program, "report", "--db", path, *flags],
                                  lambda output: output.count(b"\n") >= alarms)
                yield figure(f"{name}_{form}", ours, scan, "s") | {
                    "limit": LIMIT_S, "met": ours < LIMIT_S}
