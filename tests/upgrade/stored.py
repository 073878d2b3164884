"""What the release's programs store, opened by today's."""

from pathlib import Path

from harness import (SITE, Object, Process, Rtioctl, Version, capture_both_ways, check, decode,
                     eventually, expect, expect_kept, objects, rehearsal, run, scratch)

LINKS = ["north", "yard", "fire", "s100"]


def rows(version: Version, directory: Path) -> list[Object]:
    return objects(run([version.program("rtio-journal"), "query", "--json",
                        "--db", directory / "journal.db"]))


def record_alarm(version: Version, directory: Path, sim: Process, point: str) -> None:
    with Process([version.program("rtio-journal"), "--dir", directory,
                  "--db", directory / "journal.db"]) as journal:
        journal.says("recording")
        sim.type(f"alarm {point}")
        eventually(lambda: (point, True) in [
            (row.get("point"), row.get("value")) for row in rows(version, directory)], True)
        expect(journal.stop(), 0)


def store(old: Version, directory: Path) -> None:
    ctl = Rtioctl(old, directory)
    with rehearsal(old, SITE, directory) as sim:
        ctl.becomes("north/rom/online", True)
        for relay in (3, 10):
            ctl("set", f"north/rom/relays/{relay}", "true")
        record_alarm(old, directory, sim, "north/pm1/cable_a/17")
        # Nothing else would make the control room, or this end of its link, send.
        sim.type("input s100 7 1")
        ctl("send", "s100", "raw", "hex=01")
        for link in LINKS:
            capture_both_ways(ctl, link, directory / f"{link}.pcap")


def check_stored(old: Version, today: Version) -> None:
    with scratch() as name:
        directory = Path(name)
        store(old, directory)
        before = rows(old, directory)
        for link in LINKS:
            with check(f"an old capture of {link} decodes to the same frames"):
                file = directory / f"{link}.pcap"
                expect_kept(decode(today, file), decode(old, file))
        with check("every row of the old journal is queried"):
            expect_kept(rows(today, directory), before)
        # The simulator is new too, so its relays remember nothing.
        with rehearsal(today, SITE, directory) as sim:
            with check("the relays are restored from the old state file"):
                Rtioctl(today, directory).becomes("north/rom/relays", [3, 10])
            with check("new rows follow those of the old journal"):
                record_alarm(today, directory, sim, "north/pm1/cable_a/18")
                expect_kept(rows(today, directory)[:len(before)], before)
            with check("the image is of version 1"), open(directory / "image", "rb") as image:
                expect(image.read(12), b"RTIOIMG\n\x01\0\0\0")
