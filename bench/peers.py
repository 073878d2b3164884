"""The outside programs that run beside rtio: cyclictest and stress-ng."""

import contextlib
import os
import subprocess
import tempfile
from collections.abc import Iterator

PRIORITY = 80


def cyclictest_command(cpu: int, interval_us: int) -> list[str]:
    return ["cyclictest", "--mlockall", f"--priority={PRIORITY}", f"--affinity={cpu}",
            f"--interval={interval_us}", "--nsecs", "--threads=1"]


@contextlib.contextmanager
def stress(cpus: str | None) -> Iterator[None]:
    """Keeps the CPUs of a list such as 0-2, or all, busy with sums, switches and page faults."""
    with tempfile.TemporaryDirectory() as directory:
        command = ["stress-ng", "--quiet", "--temp-path", directory, "--cpu", str(os.cpu_count()),
                   "--switch", "1", "--vm", "1", "--vm-bytes", "256M"]
        with subprocess.Popen(command + (["--taskset", cpus] if cpus else [])) as load:
            try:
                yield
                if load.poll() is not None:
                    raise RuntimeError("stress-ng ended early")
            finally:
                load.terminate()
