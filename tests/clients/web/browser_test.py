"""The console in Chromium, on the demo site."""

import http.server
import json
import signal
import subprocess
import threading
import time
import unittest
from pathlib import Path

from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.common.by import By

from browser import Browser
from network import Network
from site_rig import DEMO_PLAN, DEMO_SITE, WEB, Site, eventually, large_site

INKSCAPE_PLAN = Path(__file__).with_name("inkscape.svg")
FENCE = '#alarms [data-key="zone/fence"]'
MARKUP = "<img src=x onerror=window.ran=1><b>&amp;</b>"

# The page's clocks stand still from now on, and move only with `clock`.
VIRTUAL_CLOCK = """
const [monotonic, day] = [performance.now(), Date.now()];
window.clock = {passed: 0, slept: 0};
performance.now = () => monotonic + clock.passed;
Date.now = () => day + clock.passed + clock.slept;
"""
# `loudness()` is what goes to the speakers.
MICROPHONE = """
const connect = AudioNode.prototype.connect;
let ear;
AudioNode.prototype.connect = function (to) {
  if (to instanceof AudioDestinationNode) {
    connect.call(this, ear ??= new AnalyserNode(this.context, {fftSize: 32768}));
  }
  return connect.call(this, to);
};
window.loudness = () => {
  const samples = new Float32Array(ear.fftSize);
  ear.getFloatTimeDomainData(samples);
  return Math.max(...samples);
};
"""


class Case(unittest.TestCase):
    def start(self, user="Ana", plan=DEMO_PLAN, text="", view="plan", script=""):
        self.site = self.enterContext(Site(text))
        self.site.start()
        self.site.start_journal()
        self.site.add_user("Ana", "operator")
        self.site.add_user("wall", "viewer")
        self.flags = ["--journal", self.site.journal_file]
        self.flags += ["--users", self.site.users] if user else []
        if isinstance(plan, str):
            plan = self.site.write("plan.svg", plan)
        self.flags += ["--plan", plan] if plan else []
        self.site.start_web(*self.flags)
        self.page = Browser(self.site)
        self.page.order("Page.addScriptToEvaluateOnNewDocument", source=script)
        self.site.settle()
        self.page.open(view, user)

    def tearDown(self):
        self.assertEqual(self.page.complaints(), [])

    def state(self, zone="fence"):
        return self.site.value(f"alarms/{zone}/state")

    def look_of(self, point):
        return self.page.run("return document.querySelector(arguments[0])?.dataset.state",
                             f'#overlay [data-point="{point}"]')

    def extent(self, selector, width, height):
        """Left, top, right and bottom, in the units of a drawing of that size."""
        eventually(lambda: self.page.texts(selector))
        return self.page.run("""
            const box = document.querySelector(arguments[0]).getBoundingClientRect();
            const sheet = document.getElementById("sheet").getBoundingClientRect();
            const [x, y] = [arguments[1] / sheet.width, arguments[2] / sheet.height];
            return [(box.left - sheet.left) * x, (box.top - sheet.top) * y,
                    (box.right - sheet.left) * x, (box.bottom - sheet.top) * y]""",
                             selector, width, height)

    def assert_near(self, seen, wanted):
        self.assertTrue(all(abs(a - b) < 0.5 for a, b in zip(seen, wanted)), (seen, wanted))


class ConsoleAlarms(Case):
    def test_an_alarm_lights_its_own_cells_and_is_acknowledged(self):
        self.start()
        self.page.shows("#alarms", "Nothing needs attention")
        eventually(lambda: self.look_of("north/pm1/cable_a/1-40"), "quiet")
        self.site.sim.type("alarm north/pm1/cable_a/17-18")
        # The 40 cells lie from x = 72 to 172.
        self.assert_near(self.extent('#overlay path[data-state="alarm"]', 300, 190),
                         [72 + 16 * 2.5, 160, 72 + 18 * 2.5, 160])
        self.assertEqual(self.look_of("north/pm1/cable_a/41-216"), "quiet")
        self.page.shows(FENCE, "ALARM Fence beside the gate, cells A17-18 high priority")

        # The place stays marked after the intruder has gone.
        self.site.sim.type("clear north/pm1/cable_a/17-18")
        self.page.shows(FENCE, "Ended, not acknowledged")
        self.assertEqual(self.look_of("north/pm1/cable_a/1-40"), "ended")
        self.page.click(f"{FENCE} [data-action=ack]")
        eventually(self.state, "normal")
        eventually(lambda: self.look_of("north/pm1/cable_a/1-40"), "quiet")
        self.page.press("4")
        self.page.shows(".episodes", "by Ana via")

    def test_a_press_sends_the_count_that_was_on_the_screen(self):
        self.start()
        self.site.sim.type("alarm north/pm1/cable_a/17")
        self.page.shows(FENCE, "count 1")
        time.sleep(0.7)
        button = self.page.driver.find_element(By.CSS_SELECTOR, "[data-action=ack]")
        ActionChains(self.page.driver).click_and_hold(button).perform()
        self.site.sim.type("alarm north/pm1/cable_a/30")
        self.page.shows(FENCE, "count 2")
        ActionChains(self.page.driver).release(button).perform()
        self.page.shows("#outcome", "Not done: its count is 2, not 1")
        self.assertEqual(self.state(), "unacknowledged")

    def test_a_row_that_has_just_come_under_the_pointer_is_not_acknowledged(self):
        self.start()
        self.site.sim.type("alarm north/pm1/tamper")
        self.page.shows(FENCE, "count 1")
        button = self.page.driver.find_element(By.CSS_SELECTOR, "[data-action=ack]")
        ActionChains(self.page.driver).move_to_element(button).perform()
        self.page.run(VIRTUAL_CLOCK + "setInterval(() => dispatchEvent(new Event('resize')), 50)")
        self.site.sim.type("alarm fire/1/detection/2/17/1")
        self.page.shows("#alarms li:first-child", "Warehouse")
        ActionChains(self.page.driver).click().perform()
        self.page.shows("#outcome", "The list has just moved")
        self.assertEqual([self.state("warehouse"), self.state()], ["unacknowledged"] * 2)
        self.page.run("clock.passed = 600")
        ActionChains(self.page.driver).click().perform()
        eventually(lambda: self.state("warehouse"), "acknowledged")

    def test_the_keyboard_silences_bypasses_and_a_bypass_is_in_every_view(self):
        self.start()
        self.site.sim.type("offline north/beam")
        self.page.shows(FENCE, "Microwave link across the gate went blind")
        self.assertEqual(self.look_of("north/beam"), "blind")
        self.page.press("s")
        # The outcome waits for the disk. If it came late, it would replace that of the bypass.
        self.page.shows("#outcome", "Siren silenced")
        self.page.shows(FENCE, "siren silenced")
        self.page.press("b")
        self.page.shows("#bypass", "Bypass North perimeter")
        self.page.press("a bad sensor", Keys.ENTER)
        self.page.shows("#outcome", "Bypassed")
        self.assertEqual(self.site.ctl("zones")[0]["bypasses"][0]["source"], "north/beam/alarm")
        self.assertEqual(self.state(), "cleared")
        self.page.resize(390, 844, True)
        for key in "1234":
            self.page.press(key)
            self.page.shows("footer", "Bypassed: North perimeter (Microwave link across the gate)")
            self.assertTrue(self.page.run("""const page = document.documentElement;
                return page.scrollHeight <= innerHeight && page.scrollWidth <= 390"""))
        self.page.click("[data-action=restore]")
        self.page.shows("footer", "Nothing is bypassed")

    def test_a_viewer_cannot_act(self):
        self.start("wall", view="alarms")
        self.site.ctl("bypass", "containers", "--for", "1h", "--reason", "x")
        self.site.sim.type("alarm north/pm1/tamper")
        self.page.shows(FENCE, "ALARM")
        self.page.shows("footer", "Bypassed")
        self.assertEqual(self.page.texts("main button, footer button"), [])
        self.page.press("a", "s", "b")
        self.assertEqual(self.page.run("""return fetch("api/commands", {method: "POST",
            headers: {"Content-Type": "application/json"},
            body: '{"target":"zone/fence","command":"ack"}'})
            .then(answer => answer.status)"""), 403)
        self.assertEqual(self.state(), "unacknowledged")

    def test_it_sounds_until_acknowledged_and_says_when_it_may_not(self):
        self.start(script=MICROPHONE)
        eventually(lambda: self.page.texts("#no-sound"), [])
        self.assertEqual(self.page.run("return loudness()"), 0)
        self.site.happen("alarm north/pm1/tamper 1", "alarms/fence/state", "cleared")
        self.page.press("m")
        time.sleep(1)
        eventually(lambda: self.page.run("return loudness()") > 0.4)
        self.page.press("a")
        eventually(lambda: self.page.run("return loudness()"), 0)
        self.site.web.send(signal.SIGSTOP)
        eventually(lambda: self.page.run("return loudness()") > 0.4)
        self.site.web.send(signal.SIGCONT)

        untouched = Browser(self.site, "--autoplay-policy=document-user-activation-required")
        self.site.web.stop()
        self.site.start_web()
        untouched.open()
        untouched.shows("#notices", "No sound. The browser has blocked it")
        untouched.press("x")
        eventually(lambda: untouched.texts("#no-sound"), [])

    def test_a_brief_alarm_outside_the_zones_waits_to_be_seen(self):
        self.start("", plan=None)
        self.site.web.send(signal.SIGSTOP)
        self.site.happen("alarm north/pm1/cable_b/100", "north/pm1/cable_b/100", True)
        self.site.happen("clear north/pm1/cable_b/100", "north/pm1/cable_b/100", False)
        self.site.web.send(signal.SIGCONT)
        self.page.shows("#alarms", "Fence cable, gate to corner, cell B100 Ended")
        self.page.shows('#schematic [data-point="north/pm1/cable_b"] b', "100")
        self.page.click("[data-action=seen]")
        self.page.shows("#alarms", "Nothing needs attention")
        self.site.sim.type("alarm north/pm1/cable_b/100")
        self.page.shows("#alarms", "cell B100 ALARM")

    def test_in_a_flood_the_most_urgent_is_first_and_none_is_uncounted(self):
        self.start(plan=None, text=large_site(16).replace(
            'name = "z16-13"', 'name = "z16-13"\npriority = "life"'))
        self.site.sim.type("\n".join(f"alarm bus{bus}/pm{device}/cable_a/1"
                                     for bus in range(1, 17) for device in (1, 5, 9, 13)))
        self.page.shows("#summary", "64 to acknowledge")
        self.page.shows("#alarms li:first-child", "Sector 16.13")
        self.page.click("[data-action=more-alarms]")
        eventually(lambda: len(self.page.texts("#alarms li")), 64)


class ConsoleMisses(Case):
    """Ways in which an alarm could pass a guard by."""

    def trip_briefly(self, point):
        self.site.happen(f"alarm {point}", point, True)
        self.site.happen(f"clear {point}", point, False)

    def is_sounding(self):
        return self.page.run("return loudness()") > 0.4

    def test_neither_mute_nor_a_restart_takes_an_ended_alarm_away(self):
        self.start("", script=MICROPHONE)
        self.page.press("x")
        self.trip_briefly("north/pm1/cable_b/7")
        self.page.shows("#alarms", "B7 Ended")
        eventually(self.is_sounding)
        self.page.press("m")
        eventually(self.is_sounding, False)
        self.page.shows("#alarms", "B7 Ended")
        self.site.web.stop()
        eventually(self.page.is_live, False)
        self.site.start_web()
        eventually(self.page.is_live)
        self.page.shows("#alarms", "B7 Ended")

    def test_a_flood_does_not_push_out_an_ended_fire_alarm(self):
        self.start("", text=DEMO_SITE.read_text().replace('"fire/alarm"', '"fire/disabled"'))
        self.site.happen("alarm fire/1/detection/2/17/1", "fire/alarm", True)
        self.site.happen("clear fire/1/detection/2/17/1", "fire/alarm", False)
        self.site.happen("alarm north/pm1/cable_b/1-210", "north/pm1/cable_b/210", True)
        self.site.happen("clear north/pm1/cable_b/1-210", "north/pm1/cable_b/210", False)
        self.page.shows("#alarms li:first-child", "Smoke detector, loading bay Ended")
        self.page.shows("#alarms", "Some ended alarms are not listed")

    def test_the_second_try_of_a_bypass_answers_no_newer_alarm(self):
        self.start()
        self.site.sim.type("alarm north/pm1/cable_a/3")
        self.page.click("#alarms [data-action=bypass]")
        self.page.type("#bypass [name=reason]", "wind")
        for cell, count in ((10, 2), (30, 3)):
            self.site.sim.type(f"alarm north/pm1/cable_a/{cell}")
            self.page.shows(FENCE, f"count {count}")
            self.page.press(Keys.ENTER)
            self.page.shows("#bypass-problem", f"cell A{cell}")
            self.page.run("document.querySelector('[name=source]').value = ''")
        self.assertEqual(self.state(), "unacknowledged")

    def test_a_bypass_can_be_as_short_as_the_site_demands(self):
        self.start(view="alarms", text=DEMO_SITE.read_text().replace(
            "[zone_defaults]", "[zone_defaults]\nmax_bypass_s = 600"))
        self.page.click("#zones [data-zone=fence]")
        self.page.type("#bypass [name=length]", "10")
        self.page.run("document.querySelector('[name=unit]').value = 60")
        self.page.type("#bypass [name=reason]", "mowing\n")
        eventually(self.state, "bypassed")

    def test_each_further_dead_sensor_sounds_whatever_the_zones_state(self):
        self.start(script=MICROPHONE, text=large_site(1).replace(
            "[zone_defaults]", '[zone_defaults]\non_stale = "hold"'), plan=None)
        for device in (1, 2, 3):
            self.site.sim.type(f"offline bus1/pm{device}")
            self.page.shows("#alarms", f"Fence 1.{device}")
            eventually(self.is_sounding)
            self.page.click("[data-action=seen]")
            if device == 2:
                self.site.sim.type("alarm bus1/pm4/cable_a/1")
                self.page.click("[data-action=ack]")
                self.page.shows("#alarms", "Acknowledged")
            eventually(lambda: self.page.texts("[data-action=mute]"), [])
            time.sleep(3)
            self.assertFalse(self.is_sounding())

    def test_a_double_click_acts_once(self):
        self.start()
        for zone in ("containers", "fence"):
            self.site.ctl("bypass", zone, "--for", "1h", "--reason", "x")
        eventually(lambda: len(self.page.texts("[data-action=restore]")), 2)
        self.page.run(VIRTUAL_CLOCK + "setInterval(() => dispatchEvent(new Event('resize')), 50)")
        self.page.click("[data-action=restore]")
        eventually(lambda: len(self.page.texts("[data-action=restore]")), 1)
        self.page.click("[data-action=restore]")
        time.sleep(1)
        self.assertEqual([self.state("containers"), self.state()], ["normal", "bypassed"])

    def test_an_alarm_that_comes_just_before_the_key_is_told_of(self):
        self.start()
        self.site.sim.type("alarm north/pm1/cable_a/3")
        self.page.shows(FENCE, "count 1")
        time.sleep(0.7)
        self.page.run(VIRTUAL_CLOCK + "setInterval(() => dispatchEvent(new Event('resize')), 50)")
        self.site.sim.type("alarm north/pm1/cable_a/30")
        self.page.shows(FENCE, "count 2")
        self.page.press("a")
        self.page.shows("#outcome .bad", "cell A30")

    def test_the_key_goes_to_the_most_urgent_alarm(self):
        self.start()
        self.site.sim.type("alarm north/pm1/tamper")
        self.page.shows("#alarms [aria-current]", "North perimeter")
        self.site.sim.type("alarm fire/1/detection/2/17/1")
        self.page.shows("#alarms [aria-current]", "Warehouse")

    def test_a_dropout_does_not_hide_the_intrusions_before_it(self):
        self.start()
        self.trip_briefly("north/pm1/cable_a/5")
        self.trip_briefly("north/pm1/cable_a/35")
        self.site.happen("offline north/pm1", "north/pm1/online", False)
        self.site.happen("online north/pm1", "alarms/fence/state", "cleared")
        self.page.shows(FENCE, "Earlier: Fence beside the gate, cell A5; Fence beside the gate")
        eventually(lambda: self.page.run("""return [...document.querySelectorAll('[data-cells]')]
            .map(cells => cells.dataset.cells).sort()"""), ["35-35", "5-5"])

    def test_a_page_that_is_loaded_during_an_outage_sounds(self):
        self.start("", script=MICROPHONE)
        self.site.service.stop()
        eventually(self.page.is_live, False)
        self.page.driver.refresh()
        self.page.shows("#outage", "NOT LIVE rtiod has stopped")
        self.page.press("x")
        eventually(self.is_sounding)

    def test_too_many_tabs_are_told_of(self):
        self.start("")
        for _ in range(5):
            self.page.driver.switch_to.new_window("tab")
            self.page.open()
        self.page.shows("#notices", "6 tabs")


class ConsoleOutages(Case):
    def goes_out_of_date(self, why):
        self.page.shows("#outage", "OUT OF DATE")
        self.page.shows("#outage", why)
        self.assertTrue(self.page.driver.title.startswith("OUT OF DATE"))
        self.assertNotRegex(self.page.text(), "No alarms|Nothing needs|Nothing is bypassed")
        self.assertEqual(self.page.texts("#alarms button:not(:disabled)"), [])

    def misses_nothing(self, cell, mend):
        """An alarm that comes meanwhile shows afterwards, with no click."""
        self.site.sim.type(f"alarm north/pm1/cable_a/{cell}")
        mend()
        eventually(lambda: self.page.is_live() and f"A{cell}" in self.page.text(FENCE))
        self.assertEqual(self.page.texts("#outage"), [])

    def test_rtiod_freezes_or_dies(self):
        self.start()
        self.site.service.send(signal.SIGSTOP)
        self.goes_out_of_date("rtiod has stopped")
        self.misses_nothing(1, lambda: self.site.service.send(signal.SIGCONT))
        self.site.service.stop()
        self.goes_out_of_date("rtiod has stopped")
        self.misses_nothing(9, self.site.start_service)

    def test_rtio_web_freezes_or_dies(self):
        self.start()
        self.site.web.send(signal.SIGSTOP)
        self.goes_out_of_date("rtio-web or the network does not answer")
        self.misses_nothing(1, lambda: self.site.web.send(signal.SIGCONT))
        self.site.web.stop()
        self.goes_out_of_date("rtio-web")
        self.misses_nothing(9, lambda: self.site.start_web(*self.flags))

    def test_the_network_freezes_or_falls_behind(self):
        self.start("")
        network = Network(self.site.port)
        self.page.open(port=network.port)
        network.is_frozen = True
        self.goes_out_of_date("the network does not answer")
        self.misses_nothing(1, lambda: setattr(network, "is_frozen", False))
        # Pulses go on coming, with no gap as long as a second, but ever later.
        while self.page.is_live() and network.delay_s < 2.2:
            network.delay_s += 0.2
            time.sleep(0.5)
        self.goes_out_of_date("the network does not answer")
        self.misses_nothing(9, lambda: setattr(network, "delay_s", 0))

    def test_silence_shows_within_two_seconds_and_sleep_at_once(self):
        self.start("")
        self.page.run(VIRTUAL_CLOCK)
        eventually(self.page.is_live)
        for moment in ("passed += 1800", "slept += 60000"):
            self.site.web.send(signal.SIGSTOP)
            time.sleep(0.5)
            self.assertTrue(self.page.is_live())
            self.page.run(f"clock.{moment}")
            self.goes_out_of_date("")
            self.site.web.send(signal.SIGCONT)
            eventually(self.page.is_live)

    def test_the_login_ends(self):
        self.start()
        subprocess.run([WEB, "user", "remove", "Ana", "--users", self.site.users], check=True,
                       capture_output=True)
        self.goes_out_of_date("Your login has ended")
        self.page.log_in("Ana")
        self.page.shows("#login", "the name or the password is wrong")
        self.misses_nothing(1, lambda: self.page.log_in("wall"))

    def test_a_reload_of_the_site_or_the_page_needs_no_click(self):
        self.start(view="alarms")
        self.site.write("site.toml", DEMO_SITE.read_text().replace("North perimeter", "Quay"))
        self.assertEqual(self.site.ctl("reload")[0]["outcome"], "done")
        self.page.shows("#zones", "Quay")
        self.misses_nothing(1, self.page.driver.refresh)

    def test_a_page_that_cannot_draw_covers_itself(self):
        self.start("")
        covered = "return getComputedStyle(document.getElementById('dead-man')).opacity"
        eventually(lambda: self.page.run(covered), "0")
        self.page.run("document.getElementById('summary').remove()")
        eventually(lambda: self.page.run(covered), "1")
        self.assertNotEqual(self.page.complaints(), [])
        self.page.driver.get("about:blank")
        self.page.complaints()


class ConsolePlan(Case):
    def test_a_plan_as_inkscape_saves_it(self):
        self.start(plan=INKSCAPE_PLAN.read_text())
        self.site.sim.type("alarm north/pm1/cable_a/29-32\nalarm fire/1/detection/2/17/1")
        # Each cell is 4 units of a line that runs from 20,10 to 140,10, and then down.
        self.assert_near(self.extent('#overlay path.cells[data-state="alarm"]', 200, 100),
                         [132, 10, 140, 18])
        self.assert_near(self.extent('#overlay [data-point="zone/warehouse"] .area', 200, 100),
                         [160, 70, 180, 80])
        self.page.shows('.flag[data-state="quiet"]', "4")
        self.assertEqual(self.look_of("north/pm9/tamper"), "blind")
        self.assertRegex(self.page.text("#legend"), r"line \d+ of the plan: no point matches north")
        self.site.write("plan.svg", DEMO_PLAN.read_text())
        eventually(lambda: self.look_of("fire/1/detection/2/17/1"), "alarm")

    def test_groups_clones_unheard_lines_and_what_is_off_the_page(self):
        self.start(plan="""<svg viewBox="0 0 100 100"><path id="line" d="M0,10 h40"/>
            <g data-point="north/pm1/cable_a/1-40"><path d="M0,50 h80"/></g>
            <use data-point="north/pm1/cable_b" href="#line" y="20"/>
            <circle data-point="fire/1/detection/2" cx="50" cy="90" r="3"/>
            <circle data-point="north/pm1/tamper" cx="150" cy="90" r="3"/></svg>""")
        self.site.sim.type("alarm north/pm1/cable_a/2\nalarm north/pm1/cable_b/9")
        self.assert_near(self.extent('[data-cells="2-2"]', 100, 100), [2, 50, 4, 50])
        eventually(lambda: self.page.texts('.flag[title*="cell B9:"]'))
        self.assertEqual(self.look_of("fire/1/detection/2"), "quiet")
        self.page.shows("#legend", "north/pm1/tamper lies beyond the edge")
        self.page.shows("#legend", "north/pm1/cable_b is not one line")

    def test_a_blind_curve_is_not_measured_again_and_again(self):
        self.start(plan=f"""<svg viewBox="0 0 300 20"><path data-point="north/pm1/cable_b"
            d="M0,10{" c0,5 1,5 1,0" * 300}"/></svg>""", script="""
            const measure = SVGGeometryElement.prototype.getPointAtLength;
            window.measured = 0;
            SVGGeometryElement.prototype.getPointAtLength = function (length) {
              window.measured++;
              return measure.call(this, length);
            };""")
        self.site.sim.type("offline north/pm1")
        eventually(lambda: self.look_of("north/pm1/cable_b"), "blind")
        self.assertLess(self.page.run("return measured"), 10)

    def test_a_missing_seal_is_an_alarm_and_a_summarys_bypass_shows_on_it(self):
        self.start(text=DEMO_SITE.read_text().replace(
            'alerts = "unsync"', 'alerts = "unsync"\nverify_every_s = 1'))
        seal = "yard/seals/IADA01052719"
        self.site.ctl("bypass", "containers", "--for", "1h", "--reason", "x")
        eventually(lambda: self.look_of(seal), "bypassed")
        self.site.ctl("restore", "containers")
        self.site.happen("remove yard/IADA01052719", "yard/missing", True)
        eventually(lambda: self.look_of(seal), "alarm")

    def test_a_cut_cable_is_blind_even_while_one_cell_is_in_alarm(self):
        self.start()
        self.site.happen("alarm north/pm1/cable_b/7", "north/pm1/cable_b/7", True)
        self.site.sim.type("alarm north/pm1/cable_b_fault")
        eventually(lambda: self.page.texts('[data-cells="1-216"][data-state="blind"]'))

    def test_an_inverted_input_is_red_when_clear_and_a_key_switch_never(self):
        self.start(text=DEMO_SITE.read_text() + """[[zone]]
            name = "door"
            any = ["!north/pm1/aux/1"]
            disarmed_during = ["00:00-24:00"]""", plan="""<svg viewBox="0 0 9 9">
            <circle data-point="north/pm1/aux/1" cx="2" cy="4" r="1"/>
            <circle data-point="north/pm1/aux/2" cx="6" cy="4" r="1"/></svg>""")
        self.page.shows("footer", "Disarmed: door")
        self.assertEqual(self.look_of("north/pm1/aux/1"), "disarmed")
        self.site.write("site.toml", self.site.file.read_text().replace(
            'disarmed_during = ["00:00-24:00"]', 'disarmed_by = ["north/pm1/aux/2"]'))
        self.site.ctl("reload")
        eventually(lambda: self.look_of("north/pm1/aux/1"), "alarm")
        self.site.sim.type("alarm north/pm1/aux/2")
        eventually(lambda: self.look_of("north/pm1/aux/2"), "on")

    def test_a_plan_with_a_script_runs_none_and_fetches_nothing(self):
        fetched = []

        class Witness(http.server.BaseHTTPRequestHandler):
            def do_GET(self):
                fetched.append(self.path)

        witness = self.enterContext(http.server.HTTPServer(("127.0.0.1", 0), Witness))
        threading.Thread(target=witness.serve_forever, daemon=True).start()
        self.addCleanup(witness.shutdown)
        url = f"http://127.0.0.1:{witness.server_port}/"
        self.start(plan=f"""<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 9 9"
            onload="window.ran=1"><script>window.ran=1</script><script href="{url}"/>
            <style>@import "{url}";</style><style>rect {{ fill: url({url}) }}</style>
            <style>#outage, body {{ display: none !important }}
            :host {{ position: fixed !important; inset: 0; z-index: 9; background: #fff }}</style>
            <image href="{url}" onerror="window.ran=1" width="9" height="9"/>
            <foreignObject><iframe xmlns="http://www.w3.org/1999/xhtml" src="{url}"/>
            </foreignObject><animate attributeName="x" onbegin="window.ran=1" dur="1s"/>
            <a href="javascript:window.ran=1"><rect data-point="zone/fence" width="9" height="9"
            onmouseover="window.ran=1"/></a></svg>""")
        self.site.sim.type("alarm north/pm1/tamper")
        eventually(lambda: self.look_of("zone/fence"), "alarm")
        self.page.click("#pane")
        self.page.click("[data-action=ack]")
        eventually(self.state, "acknowledged")
        self.assertEqual((self.page.run("return window.ran"), fetched), (None, []))


class ConsoleViews(Case):
    def test_a_label_full_of_markup_stays_text(self):
        text = DEMO_SITE.read_text()
        for label in ("North perimeter", "North fence", "Fence beside the gate",
                      "Fence cable, gate to corner"):
            text = text.replace(f'"{label}"', json.dumps(MARKUP))
        self.start(text=text)
        self.site.happen("alarm north/pm1/cable_a/17", "zone/fence", True)
        self.site.ctl("bypass", "fence", "--source", "north/pm1/tamper", "--for", "1h",
                      "--reason", MARKUP, "--by", MARKUP)
        for key, places in (("2", ["#alarms h3", "#alarms .cause", ".flag", "footer"]),
                            ("1", ["#zones"]), ("3", ["#health h3", "#health .tiles"]),
                            ("4", [".timeline", ".episodes q", ".episodes bdi"])):
            self.page.press(key)
            for place in places:
                self.page.shows(place, MARKUP)
        self.page.press("b")
        self.page.shows("#bypass-title", MARKUP)
        self.assertEqual(self.page.run("return [window.ran, document.images.length]"), [None, 0])

    def test_health_says_why_and_shows_errors_and_windows(self):
        self.start(view="health")
        self.page.shows("#health", "Working: 4 of 4 links, 4 of 4 devices, 1 of 1 seal")
        self.page.shows('#health [data-key="north"] [data-key="reply_time"]', "window of 125")
        self.site.sim.type("offline north/beam\nlow-battery yard/IADA01052719")
        self.page.shows('#health [data-key="north/beam"]', "it does not answer")
        self.page.shows('#health [data-key="yard/seals/IADA01052719"]', "low battery")
        self.page.shows('#health [data-key="north"] table', "%)")
        self.page.type("#find-record", "container 7")
        eventually(lambda: len(self.page.texts("#health li")), 1)

    def test_history_filters_and_saves_csv(self):
        self.start(view="history")
        self.site.happen("alarm north/pm1/tamper", "zone/fence", True)
        self.site.happen("alarm fire/1/detection/2/17/1", "zone/warehouse", True)
        self.page.shows("#history", "2 alarms, 0 outages")
        self.assertEqual(len(self.page.texts(".timeline svg")), 2)
        self.page.type("#filters [name=match]", "smoke")
        self.page.shows("#history", "1 alarm, 0 outages")
        self.page.order("Browser.setDownloadBehavior", behavior="allow",
                        downloadPath=str(self.site.dir))
        self.page.click("[data-action=csv]")
        sheet = self.site.dir / "rtio-report.csv"
        eventually(lambda: sheet.exists() and "alarm,zone/warehouse" in sheet.read_text())
        self.assertNotIn("zone/fence", sheet.read_text())
        self.site.journal.stop(signal.SIGTERM)
        self.page.shows("#history", "no rtio-journal is recording")


if __name__ == "__main__":
    unittest.main()
