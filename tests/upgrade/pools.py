"""Records that come and go at run time: seals, a panel's devices and Starcom inputs.

It goes on from clients.check_alarms, which has put one record into each pool.
"""

from dataclasses import dataclass

from harness import Process, Rtioctl, Words, check, eventually, expect, objects, run

MAX_INPUTS = 500  # As in site.toml.
UNKNOWN = (None, "unknown")
QUIET = (False, "good")


def expect_unheard(point: str, presumes: bool, ctl: Rtioctl, examples: dict[str, Words]) -> None:
    """A panel's device or an input is then quiet, if service and library both know that rule."""
    is_quiet = presumes and point.startswith(("fire/", "s100/"))
    eventually(lambda: ctl.read(point), QUIET if is_quiet else UNKNOWN)
    ends = (0,) if is_quiet else (3,)
    ctl("get", point, ends=ends)
    for words in examples.values():
        shown = run([*words, point], ctl.settings, ends=ends).split()
        expect((shown[0], shown[-1]), (point, "(good)" if is_quiet else "(unknown)"))


@dataclass(frozen=True)
class Pool:
    what: str
    table: str
    keys: tuple[str, str, str]  # The one that is there already, and two more.
    field: str
    # For the simulator, with {} in the place of a key.
    arrival: tuple[str, ...]
    departure: str
    # Turns false once nothing that is still on its way can bring the record back.
    lingers: str

    def point(self, key: str) -> str:
        return f"{self.table}/{key}/{self.field}"

    def add(self, key: str, ctl: Rtioctl, sim: Process) -> None:
        for line in self.arrival:
            sim.type(line.format(key))
        ctl.becomes(self.point(key), True)

    def listed(self, ctl: Rtioctl) -> list[str]:
        points = (reading["point"] for reading in ctl("get", self.table, ends=(0, 3)))
        return sorted(point for point in points if point.endswith(f"/{self.field}"))


POOLS = [
    Pool("seal", "yard/seals", ("IADA01052719", "IADA01052721", "IADA01052722"), "tampered",
         arrival=("seal yard/gate {}", "tamper yard/{}"), departure="remove yard/{}",
         lingers="present"),
    Pool("panel device", "fire/1/detection", ("2/17/1", "2/19/1", "2/20/1"), "alarm",
         arrival=("alarm fire/1/detection/{}",), departure="clear fire/1/detection/{}",
         lingers="alarm"),
]


def last_seen(watch: Process) -> dict[str, tuple[object, str]]:
    return {event["point"]: (event["value"], event["quality"])
            for event in objects(watch.output()) if "point" in event}


def check_forget(mix: str, presumes: bool, pool: Pool, ctl: Rtioctl, sim: Process,
                 examples: dict[str, Words]) -> None:
    """The first record goes, so the second lies behind a vacant slot, which the third may take."""
    first, second, third = pool.keys
    target, point = f"{pool.table}/{first}", pool.point(first)
    with ctl.start("watch", "--snapshot", pool.table) as watch:
        with check(f"{mix} forget drops one {pool.what} and leaves the next"):
            eventually(lambda: last_seen(watch).get(point), (True, "good"))
            pool.add(second, ctl, sim)
            sim.type(pool.departure.format(first))
            ctl.becomes(f"{target}/{pool.lingers}", False)
            expect(ctl("send", target, "forget")[0]["outcome"], "done")
            expect_unheard(point, presumes, ctl, {})
            ctl.becomes(pool.point(second), True)
            expect(pool.listed(ctl), [pool.point(second)])
        with check(f"{mix} a forgotten {pool.what} is gone for the watch and the examples"):
            eventually(lambda: last_seen(watch).get(point), UNKNOWN)
            expect_unheard(point, presumes, ctl, examples)
        with check(f"{mix} forget is rejected for a {pool.what} that is not there"):
            expect(ctl("send", target, "forget", ends=(1, 2))[0]["outcome"], "rejected")
        with check(f"{mix} a new {pool.what} is not taken for the forgotten one, which can return"):
            pool.add(third, ctl, sim)
            expect_unheard(point, presumes, ctl, {})
            pool.add(first, ctl, sim)
            points = [pool.point(key) for key in pool.keys]
            expect(pool.listed(ctl), points)
            eventually(lambda: [last_seen(watch).get(each) for each in points],
                       [(True, "good")] * 3)


def check_full_pool(mix: str, ctl: Rtioctl, sim: Process) -> None:
    """Whatever else the image holds must stay clear of every slot, the last one too."""
    numbers = range(1, MAX_INPUTS + 1)
    wanted = {f"s100/in/{number}": (number % 7 == 0, "good") for number in numbers}
    with (check(f"{mix} a full pool of Starcom inputs is watched, listed and read by key"),
          ctl.start("watch", "--snapshot", "s100/in") as watch):
        watch.says("s100/in/7")
        for number in numbers:
            sim.type(f"input s100 {number} {int(number % 7 == 0)}")
        eventually(lambda: wanted.items() ^ last_seen(watch).items(), set())
        sim.type(f"input s100 {MAX_INPUTS + 1} 1")
        ctl.becomes("s100/overflow", True)
        listed = {r["point"]: (r["value"], r["quality"]) for r in ctl("get", "s100/in")}
        expect(wanted.items() ^ listed.items(), set())
        for number in (1, 7, MAX_INPUTS // 2, MAX_INPUTS):
            expect(ctl.read(f"s100/in/{number}"), wanted[f"s100/in/{number}"])
        expect(ctl.read(f"s100/in/{MAX_INPUTS + 1}"), UNKNOWN)


def check_pools(mix: str, presumes: bool, ctl: Rtioctl, sim: Process,
                examples: dict[str, Words]) -> None:
    for pool in POOLS:
        check_forget(mix, presumes, pool, ctl, sim, examples)
    check_full_pool(mix, ctl, sim)
