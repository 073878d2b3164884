"""The checks of tools/test-upgrade. Usage: main.py OLD_DIR TODAY_DIR"""

import signal
import sys
from pathlib import Path

from abi import check_abi
from clients import check_clients
from harness import Version, check, results
from sites import check_sites
from stored import check_stored


def main(old_dir: str, today_dir: str) -> int:
    # As an exception, so that each `with` block ends its programs.
    for number in (signal.SIGHUP, signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda received, _: sys.exit(128 + received))
    old, today = Version("old", Path(old_dir)), Version("today's", Path(today_dir))
    for part in (check_abi, check_clients, check_sites, check_stored):
        with check(f"{part.__name__} runs to its end", counts_if_ok=False):
            part(old, today)
    print(f"{results.count(True)} passed, {results.count(False)} failed")
    return 0 if all(results) else 1


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
