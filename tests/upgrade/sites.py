"""The release's site files, and the names that its service gave them."""

import re
import tomllib
from pathlib import Path

from harness import Failure, Process, Rtioctl, Version, check, eventually, rehearsal, run, scratch

EVERY_KEY = Path(__file__).with_name("every-key.toml")


def fill_pools(site: Path, sim: Process, ctl: Rtioctl) -> None:
    """The points of a pooled record are listed only once there is one."""
    links = tomllib.loads(site.read_text())
    for link in links.get("panel", []):
        sim.type(f"alarm {link['name']}/1/detection/2/17/1")
        ctl.becomes(f"{link['name']}/1/detection/2/17/1/alarm", True)
    for link in links.get("starcom", []):
        sim.type(f"input {link['name']} 7 1")
        ctl.becomes(f"{link['name']}/in/7", True)
    # A listed seal has its record from the start.


def names(ctl: Rtioctl) -> set[str]:
    commands = ctl("commands")
    return {
        *(f"point {reading['point']}" for reading in ctl("get", ends=(0, 3))),
        *(f"command {c['target']} {c['command']}" for c in commands),
        *(f"argument {c['target']} {c['command']} {argument['name']}"
          for c in commands for argument in c["arguments"]),
        *(f"counter {link['name']} {counter}"
          for link in ctl("status")[0]["links"] for counter in link["counters"]),
    }


def released_names(old: Version, site: Path) -> set[str]:
    with scratch() as name, rehearsal(old, site, Path(name)) as sim:
        ctl = Rtioctl(old, Path(name))
        fill_pools(site, sim, ctl)
        return names(ctl)


def check_site(old: Version, today: Version, site: Path) -> None:
    with check(f"{site.parent.name}/{site.name} passes --check"):
        run([today.program("rtiod"), "--config", site, "--check"])
    with check(f"{site.parent.name}/{site.name} runs, and keeps its names"), scratch() as name:
        try:
            before = released_names(old, site)
        except Failure as refusal:
            if 'realtime = "require"' not in str(refusal):
                raise
            print(f'    this computer refuses real time, so {site.name} runs with "try"')
            text = re.sub(r'(?m)^realtime = "require"', 'realtime = "try"', site.read_text())
            site = Path(name) / site.name
            site.write_text(text)
            before = released_names(old, site)
        with rehearsal(today, site, Path(name)) as sim:
            ctl = Rtioctl(today, Path(name))
            fill_pools(site, sim, ctl)
            eventually(lambda: {"missing": sorted(before - names(ctl))}, {"missing": []})


def check_sites(old: Version, today: Version) -> None:
    examples = sorted((old.examples / "sites").glob("*.toml"))
    if not examples:
        raise Failure(f"there is no site file in {old.examples}/sites")
    for site in [*examples, old.home / "source/tests/captures/site.toml",
                 old.home / "source/tests/kernel/site.toml"]:
        check_site(old, today, site)
    with check(f"{EVERY_KEY.name} passes --check, in the release and today"):
        for version in (old, today):
            run([version.program("rtiod"), "--config", EVERY_KEY, "--check"])
