"""Runs GoogleTest programs, each test in a process of its own and several at a time.

The system tests spend their time waiting on protocol timers, so more run at once than there are
cores. A crash or a hang costs one test, not the rest.
"""

import argparse
import os
import subprocess
import sys
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

TIME_LIMIT_S = 300


def list_tests(program: str, pattern: str) -> list[str]:
    listing = subprocess.run([program, "--gtest_list_tests", f"--gtest_filter={pattern}"],
                             check=True, capture_output=True, text=True).stdout
    tests = []
    suite = ""
    for line in listing.splitlines():
        if line.startswith(" "):
            tests.append(suite + line.split()[0])
        elif line:
            suite = line.split()[0]
    return tests


def run_test(program: str, test: str) -> str:
    result = subprocess.run(
        ["timeout", "--kill-after=5", str(TIME_LIMIT_S), program, f"--gtest_filter={test}"],
        stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.STDOUT,
        text=True, errors="replace", check=False)
    if result.returncode == 0 and "[  SKIPPED ]" in result.stdout:
        verdict = "skipped"
    elif result.returncode == 0 and "[  PASSED  ] 1 test" in result.stdout:
        verdict = "passed"
    else:
        verdict = "failed"
    detail = "" if verdict == "passed" else f"{result.stdout}exit status {result.returncode}\n"
    print(f"{verdict:7} {test}\n{detail}", end="", flush=True)
    return verdict


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--filter", default="*")
    parser.add_argument("programs", nargs="+")
    arguments = parser.parse_args()

    verdicts: Counter[str] = Counter()
    for program in arguments.programs:
        tests = list_tests(program, arguments.filter)
        with ThreadPoolExecutor(min(2 * (os.cpu_count() or 1), 8)) as pool:
            verdicts.update(pool.map(run_test, [program] * len(tests), tests))
    skipped = f", {verdicts['skipped']} skipped" if verdicts["skipped"] else ""
    print(f"{verdicts['passed']} passed, {verdicts['failed']} failed{skipped}")
    return 0 if verdicts["passed"] and not verdicts["failed"] else 1


if __name__ == "__main__":
    sys.exit(main())
