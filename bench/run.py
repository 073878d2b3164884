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

import console
import passes
import peers
import plots
import reloads
import reports
import soak
from figures import QUANTILES, Line, Samples, distribution, figures

# Milliseconds of each case in a quick round, and in each round of a full run.
CASES = {
    "slot": (700, 12000),
    "slot_spin": (400, 4000),
    "wire_to_client": (700, 10000),
    "ack": (200, 6000),
    "alarm_to_relay": (0, 8000),
    "publish": (150, 600),
    "command": (300, 3000),
    "streams": (300, 6000),
    "read": (60, 100),
    "tty": (200, 1500),
    "timer": (400, 3000),
    "timer_spin": (300, 1000),
    "spin_limit": (200, 1000),
    "scale": (400, 4000),
    "scale_release": (0, 4000),
    "journal": (0, 0),
    "start_up": (0, 0),
}
# What runs within another case.
WITHIN = {"cyclictest": "timer", "last_reader": "wire_to_client"}
IDLE_ONLY = ("scale_release", "journal", "start_up")
# What --quick leaves out unless it is named.
SLOW = ("alarm_to_relay", "scale_release", "streams")
RELEASE = "39e4b69"
# It counts instead of timing, so it runs once, and needs neither SCHED_FIFO nor a second CPU.
LONGEST_PASS = "longest_pass"


@dataclass(frozen=True)
class Bench:
    build: Path
    service_cpu: int
    client_cpu: int
    quick: bool
    environment: dict[str, str]

    def output_of(self, program: str, *arguments: object) -> str:
        result = subprocess.run([self.build / "bench" / program, *map(str, arguments)],
                                env=os.environ | self.environment, capture_output=True, text=True,
                                check=False)
        if result.returncode != 0:
            raise RuntimeError(f"{program} {arguments[0]} failed:\n{result.stderr[-2000:]}")
        return result.stdout

    def measure(self, case: str, samples: Samples) -> None:
        milliseconds = CASES[case][0 if self.quick else 1]
        if case == "read":
            report = json.loads(self.output_of(
                "micro-bench", "--benchmark_format=json", "--benchmark_repetitions=3",
                "--benchmark_enable_random_interleaving",
                f"--benchmark_min_time={milliseconds / 3000}"))
            for run in report["benchmarks"]:
                if run.get("error_occurred"):
                    raise RuntimeError(f"{run['name']}: {run['error_message']}")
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
    parser.add_argument("--quick", action="store_true", help="few samples, in under 55 s")
    parser.add_argument("--strict", action="store_true", help="exit 1 if a target is missed")
    parser.add_argument("--plant", choices=["read", "write", "clock", "relay", "library"],
                        help="to prove a figure: delay the real-time thread's reads or writes by "
                        "300 us, its clock by 20 us, its poll with an alarm by 100 ms, or the "
                        "client library's clock by 5 us")
    parser.add_argument("--json", action="store_true", help="one JSON object a figure")
    parser.add_argument("--rounds", type=int, help="of all cases; default 3, or 1 with --quick")
    parser.add_argument("--only", nargs="+", choices=[*CASES, *WITHIN, LONGEST_PASS],
                        metavar="CASE",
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
    parser.add_argument("--console", action="store_true",
                        help="instead: time the console in Chromium, with 4,096 devices")
    parser.add_argument("--build", type=Path, default=soak.ROOT / "build", help=argparse.SUPPRESS)
    parser.add_argument("--plots", type=Path, default=soak.ROOT / "build/plots", metavar="DIR",
                        help="where idle.svg and stress.svg go; default build/plots")
    arguments = parser.parse_args()
    arguments.instead = (arguments.soak or arguments.reloads or arguments.report
                         or arguments.console)
    if not arguments.only:
        leave_out = arguments.quick or arguments.load == "stress"
        arguments.only = [case for case in CASES if not (arguments.quick and case in SLOW)]
        arguments.only += [] if leave_out else [LONGEST_PASS]
    arguments.only = list(dict.fromkeys(WITHIN.get(case, case) for case in arguments.only))
    if arguments.profile and (arguments.instead or LONGEST_PASS not in arguments.only):
        parser.error(f"--profile is for {LONGEST_PASS}; add --only {LONGEST_PASS}")
    return arguments


def environment_for(arguments: argparse.Namespace) -> dict[str, str]:
    environment = {}
    for program in arguments.build.glob(f"upgrade/{RELEASE}*/prefix/bin/rtiod"):
        environment["RTIO_BENCH_RELEASE"] = str(program)
    if arguments.plant:
        library = str(arguments.build / "bench/libplanted-delay.so")
        environment |= {"RTIO_BENCH_PLANT": arguments.plant, "RTIO_BENCH_PRELOAD": library}
        environment |= {"LD_PRELOAD": library} if arguments.plant == "library" else {}
    return environment


def run_timed(arguments: argparse.Namespace, cases: list[str]) -> list[Line]:
    others = os.sched_getaffinity(0) - {arguments.cpu}
    if not others:
        raise RuntimeError("it needs two CPUs: one for the service, and one for its clients")
    if subprocess.run(["chrt", "--fifo", str(peers.PRIORITY), "true"], check=False).returncode:
        raise RuntimeError(f"run it as root, or with an rtprio limit of {peers.PRIORITY}")
    if arguments.instead:
        print_lines(reloads.reload_gaps(arguments.build, arguments.reloads) if arguments.reloads
                    else soak.soak(arguments.build, arguments.cpu, arguments.stress_cpus,
                                   60 * arguments.soak), arguments.json)
        return []

    bench = Bench(arguments.build, arguments.cpu, max(others), arguments.quick,
                  environment_for(arguments))
    if "scale_release" in cases and "RTIO_BENCH_RELEASE" not in bench.environment:
        print("scale_release is left out until tools/test-upgrade has built the release",
              file=sys.stderr)
        cases = [case for case in cases if case != "scale_release"]
    printed = []
    for load in [arguments.load] if arguments.load else ["idle", "stress"]:
        samples: Samples = defaultdict(list)
        idle = load == "idle"
        with contextlib.nullcontext() if idle else peers.stress(arguments.stress_cpus):
            rounds = arguments.rounds or (1 if arguments.quick else 3)
            for number in range(1, rounds + 1):
                print(f"{load}: round {number} of {rounds}", file=sys.stderr)
                for case in cases:
                    if idle or case not in IDLE_ONLY:
                        bench.measure(case, samples)
        lines = figures(samples)
        for line in [] if idle else lines:
            # The targets are for an idle machine, and so are the plain names.
            line.pop("target", None)
            line.pop("met", None)
            line["figure"] = f"{line['figure']}_stress"
        printed += lines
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
    return printed


def run(arguments: argparse.Namespace) -> int:
    timed = [case for case in arguments.only if case != LONGEST_PASS]
    lines: list[Line] = []
    if arguments.report or arguments.console:
        measure = reports.report_times if arguments.report else console.console_times
        lines = list(measure(arguments.build))
        print_lines(lines, arguments.json)
    elif timed or arguments.instead:
        lines = run_timed(arguments, timed)
    if LONGEST_PASS in arguments.only and not arguments.instead:
        lines.append(passes.report(arguments.build, arguments.json, arguments.profile))
    if missed := [str(line["figure"]) for line in lines if line.get("met") is False]:
        print(f"Missed: {', '.join(missed)}", file=sys.stderr)
    return 1 if missed and arguments.strict else 0


def main() -> int:
    try:
        return run(parse_arguments())
    except (RuntimeError, OSError) as error:
        print(f"bench: {error}", file=sys.stderr)
        return 1


if __name__ == "__main__":
    sys.exit(main())
