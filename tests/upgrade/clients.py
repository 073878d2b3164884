"""One version's clients against another's library and service."""

import shlex
import sys
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

from harness import (SITE, Process, Rtioctl, Version, Words, capture_both_ways, check, eventually,
                     expect, objects, only, rehearsal, run, scratch)
from pools import check_pools, expect_unheard

# A point, and what makes the simulator raise it. All but the first are of pooled records.
ALARMS = {
    "north/pm1/cable_a/17": ["alarm north/pm1/cable_a/17-18"],
    "yard/seals/IADA01052719/tampered": ["seal yard/gate IADA01052719", "tamper yard/IADA01052719"],
    "fire/1/detection/2/17/1/alarm": ["alarm fire/1/detection/2/17/1"],
    "s100/in/7": ["input s100 7 1"],
}
# What else those records then hold. A misplaced field would still read as some flag.
BESIDE = {
    "north/pm1/cable_a": [17, 18],
    "yard/seals/IADA01052719/reader": "gate",
    "yard/seals/IADA01052719/low_battery": False,
    "fire/1/detection/2/17/1/status": 1,
    "fire/1/detection/2/17/1/trouble": False,
}
NEVER_SEEN = ["yard/seals/IADA01052720/tampered", "fire/1/detection/2/18/1/alarm", "s100/in/8"]


@dataclass(frozen=True)
class Mix:
    rtioctl: Version
    headers: Version  # And the Python package.
    library: Version
    service: Version

    def __str__(self) -> str:
        return (f"[{self.rtioctl.name} rtioctl, {self.headers.name} headers, "
                f"{self.library.name} library, {self.service.name} rtiod]")

    @property
    def presumes(self) -> bool:
        """Whether a panel's device that has not spoken reads as quiet."""
        return self.library == self.service

    def settings(self, directory: Path) -> dict[str, str]:
        settings = {
            "RTIO_DIR": str(directory),
            "PYTHONPATH": str(only(self.headers.prefix, "**/rtio/__init__.py").parents[1]),
            # It goes before an installed program's own RUNPATH.
            "LD_LIBRARY_PATH": str(self.library.library.parent),
            # A symbol that is missing then fails a program that would not have called it here.
            "LD_BIND_NOW": "1",
        }
        if self.library != self.headers:
            # The package prefers the library beside it to the loader's search.
            settings["RTIO_LIBRARY"] = str(self.library.library)
        return settings


def build_examples(examples: Path, headers: Version, into: Path) -> dict[str, Words]:
    flags = shlex.split(run(
        ["pkg-config", f"--define-variable=prefix={headers.prefix}", "--cflags", "--libs", "rtio"],
        {"PKG_CONFIG_LIBDIR": str(only(headers.prefix, "**/rtio.pc").parent)}))
    run(["g++", "-std=c++20", examples / "watch.cpp", *flags, "-o", into / "watch-cpp"])
    run(["cc", examples / "watch.c", *flags, "-o", into / "watch-c"])
    return {
        "C++": [into / "watch-cpp"],
        "C": [into / "watch-c"],
        # -S hides any package that is installed on this computer.
        "Python": [sys.executable, "-B", "-S", examples / "watch.py"],
    }


def check_alarms(mix: Mix, ctl: Rtioctl, sim: Process, examples: dict[str, Words]) -> None:
    """Each watcher starts before its record has appeared."""
    loaded = {mix.library.library.resolve()}
    with ExitStack() as running:
        watch = running.enter_context(ctl.start("watch", "--snapshot", *ALARMS))
        followers = {
            language: {
                point: running.enter_context(Process([*words, point, "follow"], ctl.settings))
                for point in ALARMS
            } for language, words in examples.items()
        }
        with check(f"{mix} every watcher has loaded that library"):
            for watcher in [watch, *(p for each in followers.values() for p in each.values())]:
                watcher.says("\n")
                expect((watcher.libraries(), watcher.errors()), (loaded, ""))
        for lines in ALARMS.values():
            for line in lines:
                sim.type(line)
        with check(f"{mix} watch sees each alarm"):
            eventually(lambda: set(ALARMS) - {
                event.get("point") for event in objects(watch.output())
                if (event.get("value"), event.get("quality")) == (True, "good")}, set())
        for language, each in followers.items():
            with check(f"{mix} the {language} example sees each alarm"):
                for point, follower in each.items():
                    follower.says(f"{point} = true (good)\n")


def check_reading(mix: Mix, ctl: Rtioctl, examples: dict[str, Words]) -> None:
    with check(f"{mix} get reads records that exist"):
        for point, value in (dict.fromkeys(ALARMS, True) | BESIDE).items():
            ctl.becomes(point, value)
    with check(f"{mix} get reads records that have not appeared"):
        for point in NEVER_SEEN:
            expect_unheard(point, mix.presumes, ctl, {})
    for language, words in examples.items():
        with check(f"{mix} the {language} example reads both kinds"):
            for point in ALARMS:
                expect(run([*words, point], ctl.settings), f"{point} = true (good)\n")
            for point in NEVER_SEEN:
                expect_unheard(point, mix.presumes, ctl, {language: words})


def check_verbs(mix: Mix, ctl: Rtioctl, sim: Process) -> None:
    with check(f"{mix} status"):
        [status] = ctl("status")
        expect(status["alive"], True)
        expect({link["name"]: (link["kind"], link["up"], link["counters"]["bytes_in"] > 0)
                for link in status["links"]},
               {"north": ("ipp", True, True), "yard": ("star", True, True),
                "fire": ("panel", True, True), "s100": ("starcom", True, True)})
    with check(f"{mix} set ends done, and moves the relay"):
        expect(ctl("set", "north/rom/relays/3", "true")[0]["outcome"], "done")
        sim.says("north/rom/relays/3 moves to alarm")
        ctl.becomes("north/rom/relays", [3])
    with check(f"{mix} send takes arguments and gives a result"):
        expect(ctl("send", "north/pm1", "set-tag", "tag=North gate")[0]["outcome"], "done")
        expect(ctl("send", "north/pm1", "info")[0]["result"]["tag"], "North gate")
    with check(f"{mix} commands"):
        listed = {(c["target"], c["command"]): c["arguments"] for c in ctl("commands")}
        expect([a["name"] for a in listed["north/pm1", "set-tag"] if a["required"]], ["tag"])
        expect(("yard/seals/*", "forget") in listed, True)
    with check(f"{mix} capture"):
        capture_both_ways(ctl, "north", ctl.directory / "north.pcap")


def check_reload(mix: Mix, ctl: Rtioctl, sim: Process, today: Version) -> None:
    """A released library may see a restart, but must then be told of the alarms that stand."""
    with ctl.start("watch", "--snapshot", "north/pm1") as watch:
        watch.says("\n")
        [reply] = Rtioctl(today, ctl.directory)("reload", ends=(0, 1))
        if mix.service != today:
            with check(f"{mix} a reload is rejected in the words that the package looks for"):
                expect(reply["reason"], "the running rtiod is too old to reload; restart it")
            return
        with check(f"{mix} watch and commands go on after a reload"):
            expect(reply["outcome"], "done")
            sim.type("alarm north/pm1/cable_a/19")
            watch.says("north/pm1/cable_a/19")
            since = watch.output().partition('"service":"up"')[2]
            expect("north/pm1/cable_a/17" in since, mix.library != today)
            expect(ctl("send", "north/pm1", "info")[0]["outcome"], "done")


def check_clients(old: Version, today: Version) -> None:
    for mix in (Mix(rtioctl=old, headers=old, library=old, service=today),
                Mix(rtioctl=old, headers=old, library=today, service=today),
                Mix(rtioctl=today, headers=today, library=today, service=today),
                Mix(rtioctl=today, headers=today, library=today, service=old)):
        with (check(f"{mix} the old examples compile, and the site runs and stops"),
              scratch() as name):
            # Not in the run directory, whose file system may forbid running programs.
            examples = build_examples(old.examples, mix.headers, today.home)
            ctl = Rtioctl(mix.rtioctl, Path(name), mix.settings(Path(name)))
            with rehearsal(mix.service, SITE, ctl.directory) as sim:
                sim.type("param yard/gate thw1 30")  # Short radio sessions.
                for point in ("north/pm1/tamper", "north/rom/tamper"):
                    Rtioctl(mix.service, ctl.directory).becomes(point, False)
                check_alarms(mix, ctl, sim, examples)
                check_reading(mix, ctl, examples)
                check_verbs(mix, ctl, sim)
                check_reload(mix, ctl, sim, today)
                check_pools(str(mix), mix.presumes, ctl, sim, examples)
