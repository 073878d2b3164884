"""The longest pass of the real-time thread, in instructions, on a full site and on a tenth of it.

bench/pass_bench/ does the work under a valgrind tool that counts. Its runs repeat exactly, so a
pass that one run has found can be profiled alone in the next, under callgrind.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import profiles
from figures import Line, figure

TARGET = 1.5
DIVISORS = {"full": 1, "tenth": 10}
# From the last wait until the loop returns. It is shown, but is no pass.
EXIT = "exit"
# Two runs differ by this share at most, since the C library's string functions depend on alignment;
# and by a few instructions more, since each tool is told of a pass in its own way.
TOLERANCE = 0.02
SLACK = 500


@dataclass(frozen=True)
class Phase:
    phase: str
    began_s: int
    passes: int
    longest: int  # The number of that pass, counted from the start of the run.
    instructions: int


def play(tool: list[str], build: Path, size: str, to_profile: list[int]) -> list[Phase]:
    launcher = shutil.which("valgrind")
    if not launcher:
        raise RuntimeError("valgrind is missing; run tools/install-deps bench")
    with tempfile.TemporaryDirectory(dir="/dev/shm") as directory:
        result = subprocess.run(
            [*tool, "--quiet", "--vgdb=no", build / "bench/pass-bench", str(DIVISORS[size]),
             directory, *map(str, to_profile)],
            # A tool that valgrind does not start itself has to be told this.
            env=os.environ | {"VALGRIND_LAUNCHER": launcher},
            capture_output=True, text=True, check=False)
    if result.returncode != 0:
        raise RuntimeError(f"pass-bench failed on the {size} site, with status "
                           f"{result.returncode}:\n" + "\n".join(result.stderr.splitlines()[-20:]))
    return [Phase(**json.loads(line)) for line in result.stdout.splitlines()]


def count(build: Path, size: str) -> list[Phase]:
    print(f"longest_pass: counting on the {size} site", file=sys.stderr)
    return play([str(build / "bench/count-tool"), "--tool=count"], build, size, [])


def profile(build: Path, size: str, phases: list[Phase], target: Path) -> None:
    """Writes SIZE-PHASE.callgrind for the longest pass of each phase."""
    print(f"longest_pass: profiling on the {size} site", file=sys.stderr)
    target.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as directory:
        play(["valgrind", "--tool=callgrind", "--instr-atstart=no", "--collect-atstart=no",
              "--separate-recs=1", f"--callgrind-out-file={directory}/profile"],
             build, size, [phase.longest for phase in phases])
        for number, phase in enumerate(phases, 1):
            path = Path(shutil.copy(f"{directory}/profile.{number}", file_of(target, size, phase)))
            total = profiles.total(path)
            if abs(total - phase.instructions) > TOLERANCE * phase.instructions + SLACK:
                path.unlink()
                problem = (f"pass {phase.longest} ({phase.phase}) on the {size} site took "
                           f"{phase.instructions:,} instructions, but {total:,} in the run that "
                           "profiled it; does the loop depend on chance, or wake a thread other "
                           "than by eventfd_write?")
                if phase == longest(phases):
                    raise RuntimeError(problem)
                print(f"longest_pass: one profile is left out: {problem}", file=sys.stderr)


def file_of(directory: Path, size: str, phase: Phase) -> Path:
    return directory / f"{size}-{phase.phase}.callgrind"


def longest(phases: list[Phase]) -> Phase:
    return max((phase for phase in phases if phase.phase != EXIT),
               key=lambda phase: phase.instructions)


def print_table(line: Line, full: list[Phase], tenth: list[Phase]) -> None:
    print(f"\nInstructions in the longest pass\n\n{'PHASE':28}{'FULL':>12}{'TENTH':>12}{'RATIO':>8}"
          f"{'PASSES':>10}")
    peers = {phase.phase: phase.instructions for phase in tenth}
    for phase in full:
        # A stop that takes a single pass has only its exit.
        peer = peers.get(phase.phase, 0)
        name = f"{EXIT} (no pass)" if phase.phase == EXIT else phase.phase
        ratio = f"{phase.instructions / peer:.2f}" if peer else "-"
        print(f"{name:28}{phase.instructions:12,}{peer:12,}{ratio:>8}{phase.passes:10,}")
    print(f"\nlongest_pass: ours {line['ours']:,} in {line['ours_phase']}, peer {line['peer']:,} "
          f"in {line['peer_phase']}; ratio {line['ratio']}, target {TARGET} "
          f"{'met' if line['met'] else 'MISSED'}")


def report(build: Path, as_json: bool, profile_dir: Path | None) -> Line:
    runs = {size: count(build, size) for size in DIVISORS}
    ours, peer = longest(runs["full"]), longest(runs["tenth"])
    line = figure("longest_pass", ours.instructions, peer.instructions, "instructions", TARGET)
    line.update(ours_phase=ours.phase, peer_phase=peer.phase)
    if as_json:
        print(json.dumps(line, separators=(",", ":")))
    else:
        print_table(line, runs["full"], runs["tenth"])
    sys.stdout.flush()
    if profile_dir:
        for size, phases in runs.items():
            profile(build, size, phases, profile_dir)
        for size, phase in [("full", ours), ("tenth", peer)]:
            print(f"\nThe longest pass on the {size} site, in {phase.phase}\n\n"
                  + profiles.table(file_of(profile_dir, size, phase)),
                  file=sys.stderr if as_json else sys.stdout, flush=True)
        print(f"\nFor another phase: python3 bench/profiles.py {profile_dir}/SIZE-PHASE.callgrind",
              file=sys.stderr)
    return line
