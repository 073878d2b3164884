"""A rehearsed site with its console, for the console's tests and its benchmark."""

import http.client
import json
import os
import signal
import socket
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[3]
BUILD = Path(os.environ.get("RTIO_BUILD", ROOT / "build"))
DEMO_SITE = ROOT / "rt-config/sites/demo.toml"
DEMO_PLAN = ROOT / "rt-config/sites/demo.svg"
WEB = BUILD / "clients/web/rtio-web"
PASSWORD = "correct horse"
# Generous, since it only matters to a test that fails.
LIMIT_S = 40


def eventually(look: Callable[[], Any], wanted: object = ...) -> Any:
    """Until it gives `wanted`, or without that anything true."""
    deadline = time.monotonic() + LIMIT_S
    while not ((seen := look()) if wanted is ... else (seen := look()) == wanted):
        if time.monotonic() > deadline:
            raise AssertionError(f"wanted {wanted!r}, and still see {seen!r}")
        time.sleep(0.05)
    return seen


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return int(probe.getsockname()[1])


def large_site(buses: int) -> str:
    """16 fence sensors on each bus, and a zone for every four of them."""
    lines = ["[zone_defaults]", 'allow = ["bypass", "silence"]']
    for bus in range(1, buses + 1):
        lines += ["[[ipp]]", f'name = "bus{bus}"', f'port = "/dev/ttyS{bus}"']
        for address in range(1, 17):
            lines += ["[[ipp.device]]", f'name = "pm{address}"', f"address = {address}",
                      'type = "pm2"', f'label = "Fence {bus}.{address}"']
        for first in range(1, 17, 4):
            sources = [f"bus{bus}/pm{first + offset}/cable_a" for offset in range(4)]
            lines += ["[[zone]]", f'name = "z{bus}-{first}"', f'label = "Sector {bus}.{first}"',
                      f"any = {json.dumps(sources)}"]
    return "\n".join(lines) + "\n"


class Program:
    def __init__(self, log: Path, *words: object) -> None:
        self.log = log
        with log.open("w") as output:
            self.process = subprocess.Popen(list(map(str, words)), stdin=subprocess.PIPE,
                                            stdout=output, stderr=output, text=True)

    def says(self, text: str) -> "Program":
        eventually(lambda: text in self.log.read_text() or self.process.poll() is not None)
        assert text in self.log.read_text(), self.log.read_text()
        return self

    def type(self, line: str) -> None:
        assert self.process.stdin
        print(line, file=self.process.stdin, flush=True)

    def send(self, number: signal.Signals) -> None:
        self.process.send_signal(number)

    def stop(self, number: signal.Signals = signal.SIGKILL) -> int:
        self.send(number)
        self.process.communicate(timeout=LIMIT_S)
        return self.process.returncode

    def close(self) -> None:
        """It must not have crashed meanwhile."""
        if self.process.returncode is None and (status := self.stop()) != -signal.SIGKILL:
            raise AssertionError(f"it had ended with {status}:\n{self.log.read_text()}")


@dataclass
class Answer:
    status: int
    headers: http.client.HTTPMessage
    text: str

    @property
    def json(self) -> Any:
        return json.loads(self.text)


class Events:
    """A stream of server-sent events."""

    def __init__(self, response: http.client.HTTPResponse) -> None:
        assert response.status == 200, response.read()
        self.response = response

    def __iter__(self) -> Iterator[tuple[str, Any]]:
        name = "message"
        deadline = time.monotonic() + LIMIT_S
        for line in self.response:
            assert time.monotonic() < deadline, "the awaited event has not come"
            key, _, value = line.decode().rstrip("\n").partition(": ")
            if key == "data":
                yield name, json.loads(value)
            name = value if key == "event" else "message"

    def until(self, wanted: str | dict[str, object]) -> list[tuple[str, Any]]:
        """Up to the event of that name, or with those members."""
        seen = []
        for name, data in self:
            seen.append((name, data))
            if name == wanted or (isinstance(wanted, dict) and wanted.items() <= data.items()):
                return seen
        raise AssertionError(f"the stream has ended after {seen[-3:]}")


class Site(ExitStack):
    def __init__(self, text: str = "") -> None:
        super().__init__()
        self.dir = Path(self.enter_context(
            tempfile.TemporaryDirectory(prefix="rtio-web.", dir="/dev/shm")))
        self.file = self.write("site.toml", text or DEMO_SITE.read_text())
        self.users = self.dir / "users.toml"
        self.journal_file = self.dir / "journal.db"
        self.port = free_port()
        self.cookie = ""

    def write(self, name: str, text: str) -> Path:
        (self.dir / "draft").write_text(text)
        return (self.dir / "draft").rename(self.dir / name)

    def run(self, name: str, *words: object) -> Program:
        program = Program(self.dir / f"{name}.log", *words)
        self.callback(program.close)
        return program

    def start(self) -> None:
        self.sim = self.run("sim", BUILD / "tools/sim/rtio-sim", "--config", self.file,
                            "--rehearse", self.dir).says("ready")
        self.start_service()

    def start_service(self) -> None:
        self.service = self.run("rtiod", BUILD / "rtio/rtiod", "--config", self.file,
                                "--rehearse", self.dir)
        eventually(lambda: self.ctl("status")[0]["alive"])

    def settle(self) -> None:
        """Until every device has been heard."""
        eventually(lambda: self.ctl("alarms"), [])

    def start_journal(self) -> None:
        self.journal = self.run("journal", BUILD / "clients/journal/rtio-journal", "--dir",
                                self.dir, "--db", self.journal_file).says("recording")

    def start_web(self, *flags: object) -> None:
        self.web = self.run("web", WEB, "--dir", self.dir, "--state-dir", self.dir, "--listen",
                            f"127.0.0.1:{self.port}", *flags).says("listening")

    def add_user(self, name: str, role: str, password: str = PASSWORD) -> None:
        subprocess.run([WEB, "user", "add", name, "--users", self.users, "--role", role],
                       input=password + "\n", text=True, check=True, stdout=subprocess.DEVNULL)

    def ctl(self, *words: str) -> list[Any]:
        output = subprocess.run([BUILD / "clients/rtioctl/rtioctl", "--dir", self.dir, "--json",
                                 *words], capture_output=True, text=True, check=False).stdout
        return [json.loads(line) for line in output.splitlines()]

    def value(self, point: str) -> Any:
        return self.ctl("get", point)[0]["value"]

    def happen(self, order: str, point: str, value: object) -> None:
        self.sim.type(order)
        eventually(lambda: self.value(point), value)

    def open(self, path: str, body: object = None, **headers: str) -> http.client.HTTPResponse:
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=LIMIT_S)
        self.callback(connection.close)
        usual = {"Cookie": self.cookie, "Content-Type": "application/json"}
        connection.request("GET" if body is None else "POST", path,
                           body if body is None or isinstance(body, str) else json.dumps(body),
                           usual | {key.replace("_", "-"): text for key, text in headers.items()})
        response = connection.getresponse()
        self.callback(response.close)
        return response

    def ask(self, path: str, body: object = None, **headers: str) -> Answer:
        response = self.open(path, body, **headers)
        return Answer(response.status, response.headers, response.read().decode())

    def log_in(self, name: str, password: str = PASSWORD) -> Answer:
        answer = self.ask("/api/login", {"user": name, "password": password})
        self.cookie = answer.headers.get("Set-Cookie", "").partition(";")[0]
        return answer
