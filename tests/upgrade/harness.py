"""Installed programs, a rehearsed site, and the count of checks."""

import json
import os
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

# Generous, since it only matters to a check that fails.
LIMIT_S = 60
SITE = Path(__file__).with_name("site.toml")

Words = Sequence[str | Path]
Object = dict[str, Any]
results: list[bool] = []


class Failure(Exception):
    """Why a check failed."""


class Mismatch(Failure):
    """What a check saw, in the place of what it wanted. Only this is worth waiting out."""


@contextmanager
def check(name: str, counts_if_ok: bool = True) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        results.append(False)
        detail = str(error) if isinstance(error, Failure) else repr(error)
        print(f"FAILED {name}", *detail.splitlines()[:40], sep="\n    ", flush=True)
    else:
        if counts_if_ok:
            results.append(True)
            print(f"ok {name}", flush=True)


def expect(seen: object, wanted: object) -> None:
    if seen != wanted:
        raise Mismatch(f"wanted {wanted!r}\nbut saw {seen!r}")


def eventually(look: Callable[[], object], wanted: object) -> None:
    deadline = time.monotonic() + LIMIT_S
    while True:
        try:
            return expect(look(), wanted)
        except Mismatch:
            if time.monotonic() > deadline:
                raise
        time.sleep(0.1)


def environment(settings: dict[str, str] | None) -> dict[str, str]:
    # Nothing of the caller's may choose a library, a package or a service.
    chosen = ("LD_", "RTIO_", "PYTHON", "PKG_CONFIG")
    return {k: v for k, v in os.environ.items() if not k.startswith(chosen)} | (settings or {})


def run(words: Words, settings: dict[str, str] | None = None, ends: Sequence[int] = (0,)) -> str:
    done = subprocess.run(words, env=environment(settings), stdin=subprocess.DEVNULL,
                          capture_output=True, text=True, timeout=LIMIT_S * 3)
    if done.returncode not in ends:
        raise Failure(f"{' '.join(map(str, words))}: exit status {done.returncode}\n"
                      f"{done.stderr}{done.stdout}")
    return done.stdout


def objects(text: str) -> list[Object]:
    # Without the last piece, which a running program may have half written.
    return [json.loads(line) for line in text.split("\n")[:-1]]


def expect_kept(now: list[Object], before: list[Object]) -> None:
    """The same lines in the same order, though each may have gained members."""
    for new, old in zip(now, before):
        expect({key: new[key] for key in old if key in new}, old)
    expect(f"{len(now)} lines", f"{len(before)} lines")


def only(directory: Path, pattern: str) -> Path:
    found = list(directory.glob(pattern))
    if len(found) != 1:
        raise Failure(f"{directory} has {len(found)} of {pattern}")
    return found[0]


def scratch() -> AbstractContextManager[str]:
    return tempfile.TemporaryDirectory(prefix="rtio-upgrade.", dir="/dev/shm")


@dataclass(frozen=True)
class Version:
    """A folder that tools/test-upgrade has filled."""

    name: str
    home: Path

    @property
    def prefix(self) -> Path:
        return (self.home / "prefix").resolve()

    @property
    def library(self) -> Path:
        return only(self.prefix, "**/librtio.so.0")

    @property
    def examples(self) -> Path:
        return self.prefix / "share/doc/rtio/examples"

    def program(self, name: str) -> Path:
        return self.prefix / "bin" / name


class Process:
    """A program in the background, which ends with its `with` block."""

    def __init__(self, words: Words, settings: dict[str, str] | None = None) -> None:
        self._command = " ".join(map(str, words))
        self._out = tempfile.TemporaryFile("a+b")
        self._err = tempfile.TemporaryFile("a+b")
        self._child = subprocess.Popen(words, env=environment(settings), stdin=subprocess.PIPE,
                                       stdout=self._out, stderr=self._err, bufsize=0)

    def __enter__(self) -> "Process":
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()
        self._out.close()
        self._err.close()

    def output(self) -> str:
        return os.pread(self._out.fileno(), 1 << 24, 0).decode(errors="replace")

    def errors(self) -> str:
        return os.pread(self._err.fileno(), 1 << 24, 0).decode(errors="replace")

    def says(self, text: str) -> None:
        eventually(lambda: self._child.poll() is not None or text in self._all() or self._all(),
                   True)
        if text not in self._all():
            raise Failure(f"{self._command} ended before it said {text!r}:\n{self._all()}")

    def type(self, line: str) -> None:
        assert self._child.stdin
        self._child.stdin.write(f"{line}\n".encode())

    def libraries(self) -> set[Path]:
        """Each librtio that it has really loaded."""
        maps = Path(f"/proc/{self._child.pid}/maps").read_text().splitlines()
        return {Path(line.split(maxsplit=5)[5]) for line in maps if "/librtio.so" in line}

    def stop(self) -> int:
        self._child.terminate()
        try:
            return self._child.wait(LIMIT_S)
        except subprocess.TimeoutExpired:
            self._child.kill()
            return self._child.wait()

    def _all(self) -> str:
        return self.output() + self.errors()


@dataclass(frozen=True)
class Rtioctl:
    version: Version
    directory: Path
    settings: dict[str, str] | None = None

    def __call__(self, *words: str | Path, ends: Sequence[int] = (0,)) -> list[Object]:
        return objects(run(self._words(words), self.settings, ends))

    def start(self, *words: str | Path) -> Process:
        return Process(self._words(words), self.settings)

    def read(self, point: str) -> tuple[object, str]:
        [reading] = self("get", point, ends=(0, 3))
        return reading["value"], reading["quality"]

    def becomes(self, point: str, value: object) -> None:
        eventually(lambda: self.read(point), (value, "good"))

    def _words(self, words: Words) -> Words:
        return [self.version.program("rtioctl"), "--dir", self.directory, "--json",
                "--timeout", str(LIMIT_S), *words]


@contextmanager
def rehearsal(version: Version, site: Path, directory: Path) -> Iterator[Process]:
    """Runs a version's service until all its links are up, and yields its simulator."""
    where: Words = ["--config", site, "--rehearse", directory]
    with ExitStack() as running:
        sim = running.enter_context(Process([version.program("rtio-sim"), *where]))
        sim.says("ready")
        service = running.enter_context(Process([version.program("rtiod"), *where]))
        service.says("is running")
        ctl = Rtioctl(version, directory)
        eventually(lambda: {link["up"] for link in ctl("status", ends=(0, 3))[0]["links"]}, {True})
        yield sim
        if status := service.stop():
            raise Failure(f"rtiod ended with status {status}:\n{service.errors()}")


def decode(version: Version, capture: Path) -> list[Object]:
    return objects(run([version.program("rtio-decode"), "--json", capture]))


def capture_both_ways(ctl: Rtioctl, link: str, file: Path) -> None:
    with ctl.start("capture", link, "--history", "-w", file) as capture:
        capture.says("capturing")
        eventually(lambda: {"sent", "received"} - {
            frame["direction"] for frame in decode(ctl.version, file)}, set())
        expect(capture.stop(), 0)
