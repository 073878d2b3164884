"""Measures rtio beside its peers, idle and under stress-ng. Needs the right to SCHED_FIFO."""

import argparse
import contextlib
import json
import os
import subprocess
import sys
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import passes
import peers
import plots
import reloads
import reports
import soak
from figures import QUANTILES, Line, Samples, distribution, figures

# One wake-up for each slot of 16 buses.
SLOT_INTERVAL_US = 125_000 // 16
# Milliseconds of each case in a quick round, and in each round of a full run.
CASES = {
    "cyclictest": (1000, 8000),
    "timer": (900, 8000),
    "timer_spin": (500, 3000),
    "spin_limit": (300, 1000),
    "scale": (600, 4000),
    "wire_to_client": (1000, 6000),
    "ack": (200, 4000),
    "tty": (300, 3000),
    "publish": (150, 600),
    "command": (400, 3000),
    "read": (20, 100),
    "journal": (0, 0),
    "start_up": (0, 0),
}
# It counts instead of timing, so it runs once, and needs neither SCHED_FIFO nor a second CPU.
LONGEST_PASS = "longest_pass"


@dataclass(frozen=True)
class Bench:
    build: Path
    service_cpu: int
    client_cpu: int
    quick: bool

    def output_of(self, program: str, *arguments: object) -> str:
        result = subprocess.run([self.build / "bench" / program, *map(str, arguments)],
                                capture_output=True, text=True, check=False)
        if result.returncode != 0:
            raise RuntimeError(f"{program} {arguments[0]} failed:\n{result.stderr[-2000:]}")
        return result.stdout

    def measure(self, case: str, samples: Samples) -> None:
        milliseconds = CASES[case][0 if self.quick else 1]
        if case == "cyclictest":
            samples["timer/cyclictest"] += peers.cyclictest(self.service_cpu, SLOT_INTERVAL_US,
                                                            milliseconds)
        elif case == "read":
            report = json.loads(self.output_of(
                "micro-bench", "--benchmark_format=json", "--benchmark_repetitions=3",
                "--benchmark_enable_random_interleaving",
                f"--benchmark_min_time={milliseconds / 3000}"))
            for run in report["benchmarks"]:
                if run["run_type"] == "iteration":
                    samples[run["name"]].append(run["cpu_time"])
        else:
            for line in self.output_of("latency-bench", case, self.service_cpu, self.client_cpu,
                                       milliseconds, "early" if self.quick else "steady"
                                       ).splitlines():
                # iceoryx logs to the same stream.
                if line.startswith("series "):
                    _, name, *values = line.split()
                    samples[name] += map(float, values)


def print_tables(title: str, samples: Samples, lines: list[Line]) -> None:
    print(f"\n{title}\n\n{'FIGURE':24}{'OURS':>10}{'PEER':>10}     {'RATIO':>8}  TARGET")
    for line in lines:
        verdict = {None: "", True: "met", False: "MISSED"}[
            None if "met" not in line else bool(line["met"])]
        print(f"{line['figure']:24}{line['ours']:10.2f}{line['peer']:10.2f} {line['unit']:4}"
              f"{line['ratio']!s:>8}  {line.get('target', ''):<6}{verdict}".rstrip())
    print(f"\n{'MICROSECONDS':24}{'SAMPLES':>10}" + "".join(f"{name:>10}" for name in QUANTILES))
    for names in plots.PANELS.values():
        for row in [distribution(name, samples[name]) for name in names if name in samples]:
            print(f"{row['series']:24}{row['samples']:10}"
                  + "".join(f"{row[name]:10.2f}" for name in QUANTILES))
    if "page_faults" in samples:
        print(f"\nPage faults of the real-time thread: {sum(samples['page_faults']):.0f}")


def print_lines(lines: Iterable[Line], as_json: bool) -> None:
    for line in lines:
        print(json.dumps(line) if as_json
              else "  ".join(f"{key}={value}" for key, value in line.items()), flush=True)


def default_cpu() -> int:
    """As rtiod chooses: the last isolated one, or else the last."""
    isolated = Path("/sys/devices/system/cpu/isolated").read_text().strip()
    return int(isolated.replace("-", ",").split(",")[-1] or max(os.sched_getaffinity(0)))


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="tools/bench", description=__doc__)
    parser.add_argument("--quick", action="store_true", help="few samples, in under 45 s")
    parser.add_argument("--json", action="store_true", help="one JSON object a figure")
    parser.add_argument("--rounds", type=int, help="of all cases; default 4, or 1 with --quick")
    parser.add_argument("--only", nargs="+", choices=[*CASES, LONGEST_PASS], metavar="CASE",
                        help=f"{', '.join(CASES)}, and {LONGEST_PASS}, which --quick and "
                        "--load stress leave out unless it is named")
    parser.add_argument("--profile", type=Path, nargs="?", const=soak.ROOT / "build/profiles",
                        metavar="DIR", help=f"with {LONGEST_PASS}: list that pass by function, and "
                        "keep a callgrind file of each phase's longest; default build/profiles")
    parser.add_argument("--load", choices=["idle", "stress"], help="only this condition")
    parser.add_argument("--cpu", type=int, default=default_cpu(), help="the service's CPU")
    parser.add_argument("--stress-cpus", metavar="LIST", help="keep stress-ng to these")
    parser.add_argument("--soak", type=float, metavar="MINUTES",
                        help="instead: run a four-protocol site under load, and list its misses")
    parser.add_argument("--reloads", type=int, metavar="COUNT",
                        help="instead: reload two sites this often, and time the gaps on the wire")
    parser.add_argument("--report", action="store_true",
                        help="instead: time the journal's report over a million events")
    parser.add_argument("--build", type=Path, default=soak.ROOT / "build", help=argparse.SUPPRESS)
    parser.add_argument("--plots", type=Path, default=soak.ROOT / "build/plots", metavar="DIR",
                        help="where idle.svg and stress.svg go; default build/plots")
    arguments = parser.parse_args()
    arguments.instead = arguments.soak or arguments.reloads or arguments.report
    if not arguments.only:
        leave_out = arguments.quick or arguments.load == "stress"
        arguments.only = list(CASES) if leave_out else [*CASES, LONGEST_PASS]
    if arguments.profile and (arguments.instead or LONGEST_PASS not in arguments.only):
        parser.error(f"--profile is for {LONGEST_PASS}; add --only {LONGEST_PASS}")
    return arguments


def run_timed(arguments: argparse.Namespace, cases: list[str]) -> None:
    others = os.sched_getaffinity(0) - {arguments.cpu}
    if not others:
        raise RuntimeError("it needs two CPUs: one for the service, and one for its clients")
    if subprocess.run(["chrt", "--fifo", str(peers.PRIORITY), "true"], check=False).returncode:
        raise RuntimeError(f"run it as root, or with an rtprio limit of {peers.PRIORITY}")
    if arguments.instead:
        print_lines(reloads.reload_gaps(arguments.build, arguments.reloads) if arguments.reloads
                    else soak.soak(arguments.build, arguments.cpu, arguments.stress_cpus,
                                   60 * arguments.soak), arguments.json)
        return

    bench = Bench(arguments.build, arguments.cpu, max(others), arguments.quick)
    for load in [arguments.load] if arguments.load else ["idle", "stress"]:
        samples: Samples = defaultdict(list)
        idle = load == "idle"
        with contextlib.nullcontext() if idle else peers.stress(arguments.stress_cpus):
            rounds = arguments.rounds or (1 if arguments.quick else 4)
            for number in range(1, rounds + 1):
                print(f"{load}: round {number} of {rounds}", file=sys.stderr)
                for case in cases:
                    if idle or case not in ("journal", "start_up"):
                        bench.measure(case, samples)
        lines = figures(samples)
        for line in [] if idle else lines:
            # The targets are for an idle machine, and so are the plain names.
            line.pop("target", None)
            line.pop("met", None)
            line["figure"] = f"{line['figure']}_stress"
        title = "Idle" if idle else "Under stress-ng"
        if arguments.json:
            faults = {"page_faults": int(sum(samples["page_faults"]))}
            for line in lines:
                print(json.dumps(line | (faults if line["unit"] == "MiB" else {}),
                                 separators=(",", ":")), flush=True)
        else:
            print_tables(title, samples, lines)
        arguments.plots.mkdir(parents=True, exist_ok=True)
        plots.draw(samples, title, arguments.plots / f"{load}.svg")
    print(f"\nThe plots are in {arguments.plots}", file=sys.stderr)


def run(arguments: argparse.Namespace) -> None:
    timed = [case for case in arguments.only if case != LONGEST_PASS]
    if arguments.report:
        print_lines(reports.report_times(arguments.build), arguments.json)
    elif timed or arguments.instead:
        run_timed(arguments, timed)
    if LONGEST_PASS in arguments.only and not arguments.instead:
        passes.report(arguments.build, arguments.json, arguments.profile)


def main() -> int:
    try:
        run(parse_arguments())
    except (RuntimeError, OSError) as error:
        print(f"bench: {error}", file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
