"""A long run of the four-protocol demo site under load, with cyclictest beside it."""

import contextlib
import json
import os
import re
import subprocess
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import peers
from figures import Line

ROOT = Path(__file__).resolve().parent.parent
# For each kind of link, the counters that between them count each missed window once.
MISSES = {"ipp": {"no_response", "overruns"}, "star": {"missed_replies", "missed_acks"},
          "panel": {"repeats", "resends"}, "starcom": {"replayed"}}


@contextlib.contextmanager
def running(command: list[str], **options: Any) -> Iterator[subprocess.Popen[str]]:
    with subprocess.Popen(command, stdin=subprocess.DEVNULL, text=True, **options) as process:
        try:
            yield process
        finally:
            process.terminate()


def ask(build: Path, directory: str, verb: str) -> list[Any]:
    output = subprocess.run([build / "clients/rtioctl/rtioctl", "--dir", directory, "--json", verb],
                            capture_output=True, text=True, check=False).stdout
    return [json.loads(line) for line in output.splitlines()]


def count_misses(status: Any) -> dict[tuple[str, str], int]:
    return {(link["name"], name): count for link in status["links"]
            for name, count in link["counters"].items() if name in MISSES[link["kind"]]}


def soak(build: Path, cpu: int, stress_cpus: str | None, seconds: float) -> Iterator[Line]:
    with contextlib.ExitStack() as stack:
        directory = stack.enter_context(tempfile.TemporaryDirectory(dir="/dev/shm"))
        site = Path(directory, "site.toml")
        site.write_text(f"[service]\ncpu = {cpu}\n" + (ROOT / "rt-config/sites/demo.toml")
                        .read_text().replace("alerts =", "verify_every_s = 1\nalerts ="))
        rehearsal = ["--config", str(site), "--rehearse", directory]
        # Real equipment does not wait for our CPUs, so its stand-in gets a real-time priority.
        sim = stack.enter_context(running(
            [str(build / "tools/sim/rtio-sim"), *rehearsal, "--scenario",
             str(ROOT / "bench/soak.scenario")], stdout=subprocess.DEVNULL))
        os.sched_setscheduler(sim.pid, os.SCHED_FIFO, os.sched_param(peers.PRIORITY - 10))
        stack.enter_context(running([str(build / "rtio/rtiod"), *rehearsal],
                                    stderr=subprocess.DEVNULL))
        time.sleep(10)
        status = ask(build, directory, "status")[0]
        if not status["alive"] or not all(link["up"] for link in status["links"]):
            raise RuntimeError(f"the site did not come up: {status}")

        stack.enter_context(peers.stress(stress_cpus))
        peer = stack.enter_context(running([*peers.cyclictest_command(cpu, 1000), "--quiet"],
                                           stdout=subprocess.PIPE))
        counts = count_misses(status)
        missed = 0
        start = time.monotonic()
        while time.monotonic() < start + seconds:
            time.sleep(1)
            latest = count_misses(ask(build, directory, "status")[0])
            for (link, name), count in latest.items():
                if new := count - counts[link, name]:
                    missed += new
                    yield {"at_s": round(time.monotonic() - start), "link": link, name: new}
            counts = latest
        peer.terminate()
        worst = re.findall(r"Max:\s*(\d+)", peer.communicate()[0])
        for row in ask(build, directory, "latency"):
            if row["count"]:
                yield {key: value for key, value in row.items() if key != "buckets"}
        yield {"missed_windows": missed, "cyclictest_worst_us": int(worst[-1]) / 1000}
