"""rtio-web's routes, files and limits, with the real service behind it."""

import http.client
import json
import signal
import socket
import ssl
import stat
import subprocess
import time
import unittest

from site_rig import (BUILD, DEMO_PLAN, LIMIT_S, PASSWORD, WEB, Events, Site, eventually,
                      large_site)

ACK = {"target": "zone/fence", "command": "ack", "arguments": {}}
SVG = '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 9 9">\n'


class Case(unittest.TestCase):
    def setUp(self):
        self.site = self.enterContext(Site())

    def start(self, *flags):
        self.site.start()
        self.site.start_web(*flags)
        self.site.settle()

    def start_with_users(self, *flags):
        self.site.add_user("Ana", "operator")
        self.site.add_user("wall", "viewer")
        self.start("--users", self.site.users, *flags)

    def refusal(self, *words, password=""):
        """What rtio-web says as it exits with 2."""
        ended = subprocess.run([WEB, *map(str, words)], input=password, capture_output=True,
                               text=True, timeout=LIMIT_S)
        self.assertEqual(ended.returncode, 2, ended.stderr)
        return ended.stderr

    def connect(self, request=b""):
        connection = self.enterContext(socket.socket())
        connection.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
        connection.settimeout(LIMIT_S)
        connection.connect(("127.0.0.1", self.site.port))
        connection.sendall(request)
        return connection

    def raw(self, request):
        return self.connect(request).makefile("rb").read().decode()


class WebRoutes(Case):
    def test_points_are_what_get_gives(self):
        self.start()
        self.site.happen("offline north/beam", "north/beam/online", False)
        points = self.site.ask("/api/points?path=north%2Fbeam%2Falarm&path=north/beam/tamper").json
        self.assertEqual(points, self.site.ctl("get", "north/beam/alarm", "north/beam/tamper"))
        self.assertEqual(points[0]["why"], "the device does not answer")
        self.assertEqual(len(self.site.ask("/api/points").json), len(self.site.ctl("get")))
        for route in ("points", "events"):
            missing = self.site.ask(f"/api/{route}?path=south")
            self.assertEqual((missing.status, missing.json["error"]),
                             (404, "no point matches south"))

    def test_events_are_the_values_and_then_the_lines_of_watch(self):
        self.start()
        cells = "north/pm1/cable_a/16-17"
        watch = self.site.run("watch", BUILD / "clients/rtioctl/rtioctl", "--dir", self.site.dir,
                              "--json", "watch", "--snapshot", cells).says("cable_a/17")
        events = Events(self.site.open(f"/api/events?path={cells}"))
        self.assertEqual([(data["point"][-2:], data["value"]) for _, data in
                          events.until("alive")[:-1]], [("16", False), ("17", False)])
        self.site.sim.type("alarm north/pm1/cable_a/17-18")
        heard = events.until({"value": True})[-1][1]
        self.assertEqual(heard, json.loads(watch.says("seq").log.read_text().splitlines()[2]))

        # It shares the first one's watch, and must not get that one's old values.
        later = Events(self.site.open(f"/api/events?path={cells}")).until("alive")[1][1]
        self.assertTrue(later["value"])
        self.assertGreaterEqual(later["seen"], heard["seen"])

    def test_alive_stops_while_rtiod_is_frozen_and_a_late_stream_is_set_right(self):
        self.start()
        events = Events(self.site.open("/api/events?path=zone/fence"))
        events.until("alive")
        self.site.service.send(signal.SIGSTOP)
        events.until({"service": "down"})
        late = Events(self.site.open("/api/events?path=zone/fence"))
        self.assertEqual(late.until({"service": "down"})[0][1]["quality"], "stale")
        time.sleep(1.5)
        self.site.service.send(signal.SIGCONT)
        self.assertEqual(events.until({"service": "up"}), [("message", {"service": "up"})])
        late.until({"quality": "good"})
        events.until("alive")

    def test_it_waits_for_a_service_and_follows_its_restarts(self):
        self.site.start_web()
        self.assertEqual(self.site.ask("/api/points").status, 503)
        events = Events(self.site.open("/api/events?path=zone/fence"))
        self.assertEqual(events.until({"service": "down"}), [("message", {"service": "down"})])
        self.site.start()
        events.until({"quality": "good"})
        self.site.service.stop()
        events.until({"service": "down"})
        self.site.start_service()
        self.site.sim.type("alarm north/pm1/tamper")
        events.until({"value": True})
        self.assertEqual(self.site.web.stop(signal.SIGTERM), 0)

    def test_the_history_is_the_journals_report(self):
        self.start("--journal", self.site.journal_file)
        self.assertEqual(self.site.ask("/api/history").status, 503)
        self.site.start_journal()
        self.site.happen("alarm north/pm1/tamper", "zone/fence", True)
        self.site.ctl("ack", "fence", "--by", "=cmd()")
        eventually(lambda: "cmd" in self.site.ask("/api/history?since=1h").text)
        report = self.site.ask("/api/history?since=1h&kind=alarm&match=--csv").json
        self.assertEqual(report["records"], [])
        self.assertRegex(report["notes"][0], "^the journal knows nothing before")
        sheet = self.site.ask("/api/history.csv?kind=alarm").text.splitlines()
        self.assertRegex(sheet[1], r"^alarm,zone/fence,.*,'=cmd\(\),")
        wrong = self.site.ask("/api/history?since=soon")
        self.assertEqual(wrong.status, 400)
        self.assertIn('"soon" is no time', wrong.json["error"])


class WebAccess(Case):
    def test_without_users_it_is_read_only_and_stays_on_loopback(self):
        self.start()
        self.assertEqual(self.site.ask("/api/commands", ACK).status, 403)
        self.assertIn("give --users", self.refusal("--listen", "0.0.0.0:1", "--behind-proxy"))
        self.assertIn("need TLS", self.refusal("--listen", "0.0.0.0:1", "--users", "nowhere"))
        self.assertIn("needs a file", self.refusal("--users", ""))

    def test_with_users_every_route_needs_a_login(self):
        self.start_with_users("--plan", DEMO_PLAN)
        for route in ("points", "events", "console", "plan", "health", "history", "history.csv"):
            self.assertEqual(self.site.ask(f"/api/{route}").status, 401, route)
        self.assertEqual(self.site.ask("/api/commands", ACK).status, 401)
        page = self.site.ask("/")
        self.assertEqual(page.status, 200)
        self.assertIn("default-src 'none'", page.headers["Content-Security-Policy"])
        self.assertRegex(self.site.log_in("wall").headers["Set-Cookie"],
                         "; HttpOnly; SameSite=Strict$")
        self.assertEqual(self.site.ask("/api/points").status, 200)
        self.assertEqual(self.site.ask("/api/commands", ACK).status, 403)

    def test_an_operator_works_zones_and_only_the_listed_commands_under_their_own_name(self):
        self.start_with_users("--allow", "north/rom/relays/8:set",
                              "--allow", "north/rom/relays/1:x")
        self.site.start_journal()
        self.site.log_in("Ana")

        def send(target, command, **arguments):
            answer = self.site.ask("/api/commands",
                                   {"target": target, "command": command, "arguments": arguments})
            return answer.json.get("outcome", answer.status)

        self.site.happen("alarm north/pm1/tamper", "zone/fence", True)
        self.assertEqual(send("zone/fence", "ack", count=0), "rejected")
        self.assertEqual(send("zone/fence", "ack", count=1, by="Mallory"), "done")
        self.assertEqual(send("north/rom/relays/8", "set", value=True), "done")
        for target, command in (("north/rom/relays/7", "set"), ("north/rom/relays/16", "x"),
                                ("fire", "reset"), ("fire", "silence"), ("", "reload")):
            self.assertEqual(send(target, command), 403, target)
        self.assertEqual(send("zone/fence", "ack", count=[1]), 400)
        self.assertEqual(self.site.ask("/api/commands", "[").status, 400)
        self.assertEqual(self.site.ask("/api/commands", ACK, Content_Type="text/plain").status, 415)
        self.site.journal.stop(signal.SIGTERM)
        callers = subprocess.check_output(
            ["sqlite3", self.site.journal_file, 'SELECT "by" FROM commands'], text=True)
        self.assertEqual(callers.split(), ["Ana"] * 3)

    def test_another_site_gets_nothing(self):
        self.start_with_users("--host", "console.example.org")
        self.site.log_in("Ana")
        ours = f"127.0.0.1:{self.site.port}"
        for headers in ({"Host": "rebound.example.org"}, {"Host": "127.0.0.1.example.org"},
                        {"Host": ""}, {"Origin": "http://evil.example.org"}, {"Origin": "null"},
                        {"Origin": "http://127.0.0.1:1"}, {"Sec_Fetch_Site": "same-site"}):
            for path, body in (("/api/points", None), ("/api/commands", ACK), ("/api/login", {})):
                self.assertEqual(self.site.ask(path, body, **headers).status, 403, headers)
        for headers in ({"Origin": f"http://{ours}"}, {"Host": "localhost:9"}, {"Host": "[::1]"},
                        {"Host": "Console.example.org"}):
            self.assertEqual(self.site.ask("/api/points", **headers).status, 200, headers)

    def test_behind_a_proxy_the_cookie_is_secure_and_the_log_has_the_browsers_address(self):
        self.start_with_users("--behind-proxy", "--host", "console.example.org")
        answer = self.site.ask("/api/login", {"user": "Ana", "password": PASSWORD},
                               Origin="https://console.example.org",
                               X_Forwarded_For="192.0.2.1, 192.0.2.7")
        self.assertRegex(answer.headers["Set-Cookie"], "; Secure$")
        self.site.web.says('"Ana" logged in from 192.0.2.7')
        self.assertEqual(self.site.ask("/", Origin="http://console.example.org").status, 403)

    def test_failures_are_slowed_and_lock_nobody_out(self):
        self.start_with_users()
        began = time.monotonic()
        answers = [self.site.log_in(name, "guess") for name in ("Ana", "Ana", "Ana", "Eve")]
        self.assertGreaterEqual(time.monotonic() - began, 0.25 + 0.5 + 1 + 0.25)
        self.assertEqual({(answer.status, answer.text) for answer in answers},
                         {(401, answers[0].text)})
        self.assertEqual(self.site.log_in("Ana").status, 200)
        self.assertNotIn("Eve", self.site.web.log.read_text())

    def test_a_login_outlasts_a_restart_and_ends_with_its_streams(self):
        self.start_with_users()
        self.site.log_in("Ana")
        stored = self.site.dir / f"logins-{self.site.port}"
        eventually(stored.exists)
        self.assertNotIn(self.site.cookie.partition("=")[2], stored.read_text())
        self.site.web.stop()
        self.site.start_web("--users", self.site.users)
        for end in (lambda: self.site.ask("/api/logout", {}),
                    lambda: self.site.add_user("Ana", "operator"),
                    lambda: subprocess.run([WEB, "user", "remove", "Ana", "--users",
                                            self.site.users], capture_output=True, check=True)):
            streams = [Events(self.site.open(f"/api/{route}")) for route in ("events", "console")]
            end()
            for stream in streams:
                list(stream)
            self.assertEqual(self.site.ask("/api/points").status, 401)
            self.site.log_in("Ana")
        self.assertEqual(self.site.cookie, "")

    def test_tls(self):
        certificate, key = self.site.dir / "cert.pem", self.site.dir / "key.pem"
        subprocess.run(["openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-subj",
                        "/CN=rtio", "-addext", "subjectAltName=IP:127.0.0.1", "-keyout", key,
                        "-out", certificate], check=True, capture_output=True)
        self.assertIn("is not the key of",
                      self.refusal("--tls-cert", certificate, "--tls-key", certificate))
        self.start_with_users("--tls-cert", certificate, "--tls-key", key)
        self.connect(b"GET / HTTP/1.1\r\n\r\n")
        self.connect()
        secure = http.client.HTTPSConnection(
            "127.0.0.1", self.site.port, context=ssl.create_default_context(cafile=certificate))
        self.addCleanup(secure.close)
        secure.request("POST", "/api/login", json.dumps({"user": "Ana", "password": PASSWORD}))
        answer = secure.getresponse()
        answer.read()
        self.assertRegex(answer.headers["Set-Cookie"], "; Secure$")
        secure.request("GET", "/api/events",
                       headers={"Cookie": answer.headers["Set-Cookie"].partition(";")[0]})
        self.assertGreater(len(Events(secure.getresponse()).until("alive")), 50)


class WebFiles(Case):
    def test_a_change_of_users_keeps_the_rest_of_the_file(self):
        self.site.add_user("Zoë", "viewer")
        self.assertIn(stat.S_IMODE(self.site.users.stat().st_mode), (0o600, 0o640))
        self.assertIn('password_hash = "$argon2id$', self.site.users.read_text())
        # As Notepad saves it.
        self.site.users.write_text(self.site.users.read_text() + "# Night shift\n",
                                   encoding="utf-8-sig", newline="\r\n")
        self.site.add_user("Ben Smith", "viewer")
        self.site.add_user("Zoë", "operator", "another password\r")
        self.assertIn("# Night shift", self.site.users.read_text())
        self.assertEqual(subprocess.check_output([WEB, "user", "list", "--users", self.site.users],
                                                 text=True), "viewer    Ben Smith\noperator  Zoë\n")
        self.site.start_web("--users", self.site.users)
        self.assertEqual(self.site.log_in("Zoë", "another password").json["role"], "operator")
        add = ["user", "add", "--users", self.site.users, "--role", "viewer"]
        self.assertIn("give a password", self.refusal(*add, "Cy"))
        self.assertIn("1 to 64 bytes", self.refusal(*add, "x" * 65, password=PASSWORD))

    def test_a_wrong_users_file_gets_its_line_and_does_not_stop_a_running_console(self):
        self.site.add_user("Ana", "operator")
        good = self.site.users.read_text()
        self.site.start_web("--users", self.site.users)
        for wrong, cause in ((good.replace("operator", "admin"), ":6: user.role: "),
                             (good.replace("$argon2id$", ""), ":7: user.password_hash: is no Arg"),
                             (good.replace("role", "rôle"), ":6: "),
                             (good + good.partition("\n\n")[2], ":9: user.name: "),
                             (good.replace("version = 1", "version = 2"), ":2: version: ")):
            self.site.write("users.toml", wrong)
            self.assertIn(f"users.toml{cause}", self.refusal("--users", self.site.users))
        self.site.web.says("going on with the file as it was")
        self.assertEqual(self.site.log_in("Ana").status, 200)

    def test_a_wrong_plan_gets_its_line_and_cause(self):
        clones = "".join(f'<g id="g{n + 1}">' + f'<use href="#g{n}"/>' * 10 + "</g>\n"
                         for n in range(9))
        laughs = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(9))
        for text, cause in (
                (SVG + "<g>\n</svg>", ":3: mismatched tag"),
                ("", ":1: no element found"),
                ("<html/>", ":1: the outermost element is not <svg>"),
                ('<svg width="100%" height="100%"/>', ":1: <svg> has neither a viewBox"),
                (SVG + "<g>" * 100, ":2: elements are nested over 64 deep"),
                (SVG + "<g/>" * 50_000 + "</svg>", ":2: there are over 50000 elements"),
                (SVG + '<g id="g0"/>\n' + clones + "</svg>", ":7: with their clones"),
                (SVG + '<g id="a"><use href="#a"/></g></svg>', ":2: a clone contains itself"),
                (f'<!DOCTYPE svg [<!ENTITY e0 "ha">{laughs}]>{SVG}<text>&e9;</text></svg>',
                 ":2: limit on input amplification"),
                (SVG + " " * (8 << 20), ": is larger than the limit of 8 MiB")):
            self.assertIn(f"plan.svg{cause}",
                          self.refusal("--plan", self.site.write("plan.svg", text)))

    def test_a_plan_loses_all_that_could_run_or_fetch(self):
        plan = self.site.write("plan.svg", SVG + """<script>alert(1)</script>
            <a href="javascript:alert(2)"><rect onclick="alert(3)" data-point="zone/fence"/></a>
            <foreignObject><p>alert(4)</p></foreignObject><set attributeName="href" to="alert"/>
            <image href="/alert"/><use href="/alert#x"/><feImage href="#alert"/>
            <g style="fill:URL( '/alert');stroke:url(#kept)" cursor="u\\72l(/alert)"/>
            <style>@import "/alert";</style><style>g{fill:url(/alert)}</style></svg>""")
        self.site.start_web("--plan", plan)
        self.assertEqual(self.site.ask("/api/plan").json, [
            "svg", {"viewBox": "0 0 9 9"}, ["g", {}, ["rect", {"data-point": "zone/fence"}]],
            ["image", {}], ["use", {}], ["g", {"style": "fill:none;stroke:url(#kept)"}],
            ["style", {}, ""], ["style", {}, "g{fill:none}"]])
        self.site.web.says("plan.svg:2: left out <script>").says(":5: left out a linked picture")


class WebLimits(Case):
    def test_a_request_past_a_limit_is_refused_at_once(self):
        self.start()
        head = b"POST /api/commands HTTP/1.1\r\nHost: localhost\r\n"
        for request, answer in (
                (head + b"Content-Length: 1000000000\r\n\r\n", "413 .*over 16384 bytes"),
                (head + b"Transfer-Encoding: chunked\r\n\r\nFFFFF\r\n", "413 "),
                (head + b"X: " + b"x" * 9000, "431 .*over 8192 bytes"),
                (head + b"X: x\r\n" * 2000, "431 "),
                (b"\x16\x03\x01 hello\r\n\r\n", "400 "),
                (b"GET /api/points?path=%zz HTTP/1.0\r\nHost: localhost\r\n\r\n", "400 "),
                (b"GET /api/points?" + b"path=&" * 65 + b" HTTP/1.0\r\nHost: localhost\r\n\r\n",
                 "400 .*64 paths"),
                (b"GET /api/commands HTTP/1.0\r\nHost: localhost\r\n\r\n", "405 "),
                (b"GET /../../etc/passwd HTTP/1.0\r\nHost: localhost\r\n\r\n", "404 "),
                (head, "408 ")):
            self.assertRegex(self.raw(request), f"(?s)^HTTP/1.1 {answer}")

    def test_requests_in_a_row_are_answered_in_order(self):
        self.start()
        answers = self.raw(b"GET /api/points?path=zone/fence HTTP/1.1\r\nHost: localhost\r\n\r\n"
                           b"HEAD / HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\n\r\n")
        self.assertRegex(answers, "(?s)^HTTP/1.1 200 .*zone/fence.*HTTP/1.1 200 .*close\r\n\r\n$")

    def test_silent_connections_keep_nobody_out_and_streams_have_a_limit(self):
        self.start()
        for _ in range(400):
            self.connect(b"GET / HT")
        streams = [self.site.open("/api/events?path=zone/fence") for _ in range(101)]
        self.assertEqual([stream.status for stream in streams], [200] * 100 + [503])
        self.assertIn("100 streams", streams[-1].read().decode())
        Events(self.site.open("/api/console")).until("pulse")
        streams[0].close()
        eventually(lambda: self.site.open("/api/events").status, 200)

    def test_a_stalled_reader_delays_no_other_and_is_dropped(self):
        self.site = self.enterContext(Site(large_site(16)))
        self.start()
        stalled = self.connect(b"GET /api/events HTTP/1.1\r\nHost: localhost\r\n\r\n")
        events = Events(self.site.open("/api/events"))
        values = events.until("alive")
        self.site.sim.type("alarm bus1/pm1/tamper")
        events.until({"point": "bus1/pm1/tamper", "value": True})
        for _ in range(24):
            events.until("alive")
        self.assertLess(stalled.makefile("rb").read().count(b"data: "), len(values) - 1)


if __name__ == "__main__":
    unittest.main()
