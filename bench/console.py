"""Times the console in Chromium on a site of 4,096 devices, quiet and through a flood of alarms."""

import os
import re
import signal
import sys
import time
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from statistics import median

from figures import Line, figure

BUSES = 256
ZONES = 4 * BUSES
LIMIT_S = 2.0
LIMIT_MIB = 64

# It notes when the page was first usable, when it first showed each number of alarms, its longest
# stall, and for how long it said that it was out of date.
PROBE = """
window.probe = {usable: 0, shown: {}, stall: 0, dark: 0};
let last = performance.now();
setInterval(() => {
  const now = performance.now(), isLive = document.body?.dataset.live == "true";
  if (probe.usable) {
    probe.stall = Math.max(probe.stall, now - last);
    probe.dark += isLive ? 0 : now - last;
  } else if (isLive && document.querySelector("#schematic button")) {
    requestAnimationFrame(() => setTimeout(() => probe.usable ||= performance.now()));
  }
  probe.lapsed = isLive ? 0 : probe.lapsed || Date.now() / 1000;
  probe.shown[parseInt(document.title) || 0] ??= Date.now() / 1000;
  last = now;
}, 10);
"""


def peak_mib(pid: int) -> float:
    status = Path(f"/proc/{pid}/status").read_text()
    return int(re.findall(r"VmHWM:\s*(\d+)", status)[0]) / 1024


def console_times(build: Path) -> Iterator[Line]:
    # The tests' own site and browser.
    os.environ["RTIO_BUILD"] = str(build)
    sys.path.append(str(Path(__file__).resolve().parents[1] / "tests/clients/web"))
    from browser import Browser
    from site_rig import Events, Site, eventually, large_site

    with Site(large_site(BUSES)) as site:
        site.start()
        site.add_user("guard", "operator")
        site.start_web("--users", site.users)
        site.settle()
        browser = Browser(site)
        browser.order("Page.addScriptToEvaluateOnNewDocument", source=PROBE)
        browser.open("plan", "guard")
        loads = []
        for _ in range(5):
            browser.driver.refresh()
            loads.append(eventually(lambda: browser.run("return probe.usable")) / 1000)
        yield figure("console_usable", median(loads), LIMIT_S, "s", 1) | {"worst": max(loads)}

        browser.run("probe.stall = probe.dark = 0")
        # Each bus polls one device in 125 ms, so it takes 2 s to hear these.
        site.sim.type("\n".join(f"alarm bus{bus}/pm{device}/cable_a/{bus % 200 + 1}"
                                for bus in range(1, BUSES + 1) for device in range(1, 17)))
        all_shown = eventually(lambda: browser.run(f"return probe.shown[{ZONES}]"))
        time.sleep(2)
        began = time.monotonic()
        browser.press("a")
        eventually(lambda: browser.driver.title.startswith(f"{ZONES - 1} "))
        acknowledged = time.monotonic() - began
        probe = browser.run("return probe")

        tripped: dict[str, list[float]] = {}
        for point in site.ctl("get", *(f"bus{bus}" for bus in range(1, BUSES + 1))):
            if point["point"].endswith("/cable_a") and point["value"]:
                bus, device = re.findall(r"\d+", point["point"])
                tripped.setdefault(f"{bus} {(int(device) - 1) // 4}", []).append(
                    datetime.fromisoformat(point["time"]).timestamp())
        times = [moment for moments in tripped.values() for moment in moments]
        last_zone = max(min(moments) for moments in tripped.values())
        yield figure("console_flood_shown", all_shown - last_zone, LIMIT_S, "s", 1) | {
            "alarms": len(times), "per_second": round(len(times) / (max(times) - min(times)))}
        yield figure("console_flood_stall", probe["stall"] / 1000, LIMIT_S, "s", 1) | {
            "out_of_date_s": round(probe["dark"] / 1000, 3)}
        yield figure("console_flood_ack", acknowledged, LIMIT_S, "s", 1)
        yield figure("console_memory", peak_mib(site.web.process.pid), LIMIT_MIB, "MiB", 1)

        # The values of the whole site are the server's largest answer.
        site.log_in("guard")
        for stream in [site.open("/api/events") for _ in range(2)]:
            Events(stream).until("alive")
            stream.close()
        yield figure("console_memory_events", peak_mib(site.web.process.pid), LIMIT_MIB, "MiB", 1)

        # A frozen program gives no sign, so it is noticed later than one that dies.
        for name, program in (("rtiod", site.service), ("web", site.web)):
            delays = []
            for _ in range(5):
                eventually(browser.is_live)
                time.sleep(2)
                frozen = time.time()
                program.send(signal.SIGSTOP)
                delays.append(eventually(lambda: browser.run("return probe.lapsed")) - frozen)
                program.send(signal.SIGCONT)
            yield figure(f"console_frozen_{name}", max(delays), LIMIT_S, "s", 1)
