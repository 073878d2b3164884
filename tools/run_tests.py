"""Runs GoogleTest programs and Python's unittest files, each test in a process of its own.

The system tests spend their time waiting on protocol timers, so more run at once than there are
cores. A crash or a hang costs one test, not the rest.
"""

import argparse
import ast
import os
import subprocess
import sys
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from fnmatch import fnmatchcase
from functools import partial
from pathlib import Path

# Debian's, which has Debian's modules whatever other Python is first on the PATH.
PYTHON = "/usr/bin/python3"


def list_python_tests(path: str, pattern: str) -> list[str]:
    """The pattern is GoogleTest's: WANTED:WANTED-UNWANTED:UNWANTED."""
    wanted, _, unwanted = pattern.partition("-")
    tests = [f"{suite.name}.{test.name}"
             for suite in ast.parse(Path(path).read_text()).body if isinstance(suite, ast.ClassDef)
             for test in suite.body
             if isinstance(test, ast.FunctionDef) and test.name.startswith("test_")]
    return [test for test in tests
            if any(fnmatchcase(test, one) for one in (wanted or "*").split(":"))
            and not any(fnmatchcase(test, one) for one in unwanted.split(":"))]


def list_tests(program: str, pattern: str) -> list[str]:
    if program.endswith(".py"):
        return list_python_tests(program, pattern)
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


def run_test(program: str, limit_s: int, test: str) -> str:
    is_python = program.endswith(".py")
    words = [PYTHON, "-B", program, test] if is_python else [program, f"--gtest_filter={test}"]
    success = "Ran 1 test in" if is_python else "[  PASSED  ] 1 test"
    result = subprocess.run(
        ["timeout", "--kill-after=5", str(limit_s), *words],
        stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.STDOUT,
        text=True, errors="replace", check=False)
    if result.returncode == 0 and "[  SKIPPED ]" in result.stdout:
        verdict = "skipped"
    elif result.returncode == 0 and success in result.stdout:
        verdict = "passed"
    else:
        verdict = "failed"
    detail = "" if verdict == "passed" else f"{result.stdout}exit status {result.returncode}\n"
    print(f"{verdict:7} {test}\n{detail}", end="", flush=True)
    return verdict


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--filter", default="*")
    parser.add_argument("--limit-s", type=int, default=300, help="for each test")
    parser.add_argument("programs", nargs="+")
    arguments = parser.parse_args()

    verdicts: Counter[str] = Counter()
    for program in arguments.programs:
        tests = list_tests(program, arguments.filter)
        # A browser keeps a core busy.
        per_core = 1 if "browser" in Path(program).name else 2
        with ThreadPoolExecutor(min(per_core * (os.cpu_count() or 1), 8)) as pool:
            verdicts.update(pool.map(partial(run_test, program, arguments.limit_s), tests))
    skipped = f", {verdicts['skipped']} skipped" if verdicts["skipped"] else ""
    print(f"{verdicts['passed']} passed, {verdicts['failed']} failed{skipped}")
    return 0 if verdicts["passed"] and not verdicts["failed"] else 1


if __name__ == "__main__":
    sys.exit(main())
