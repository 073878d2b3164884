"""Run by Installed.ThePythonModuleMirrorsTheVerbs, against the installed module and a live site."""

import select
import unittest

import rtio


class Module(unittest.TestCase):
    def setUp(self):
        self.site = self.enterContext(rtio.Client())

    def test_reads_each_kind_of_value(self):
        cable = self.site.get("north/pm1/cable_a")
        self.assertEqual((cable.value, cable.quality, cable.in_alarm), ([17, 18], "good", True))
        self.assertLessEqual(cable.time, cable.seen)
        self.assertIs(self.site.get("north/pm1/cable_a/19").value, False)
        self.assertEqual([r.value for r in self.site.get_all("north/rom/type")], ["rom16"])
        self.assertTrue(self.site.status()["alive"])
        self.assertIn("ping", [c["command"] for c in self.site.commands("north/pm1")])

    def test_says_why_a_point_is_not_good(self):
        self.assertEqual(self.site.why("north/pm1/tamper"), "")
        self.assertEqual(self.site.why("north/pm1/cable_b/1"), "cable B is cut or faulty")

    def test_sets_and_sees_it(self):
        with self.site.watch("north/rom/relays/3") as watch:
            self.assertIs(watch.snapshot()[0].value, False)
            descriptor = watch.fileno()
            self.assertIsNone(watch.next(0))
            self.assertEqual(self.site.set("north/rom/relays/3", True).outcome, "done")
            self.assertTrue(select.select([descriptor], [], [], 30)[0])
            event = next(watch)
        self.assertEqual((event.kind, event.point, event.value),
                         ("change", "north/rom/relays/3", True))
        self.assertGreater(event.seq, 0)
        self.assertRaises(rtio.Error, watch.next)

    def test_sends(self):
        self.assertEqual(self.site.send("north/pm1", "set-tag", tag="a=b").result, {"tag": "a=b"})
        reply = self.site.send("north/pm1", "reboot")
        self.assertFalse(reply)
        self.assertIn("allow", reply.reason)

    def test_operates_a_zone(self):
        self.assertEqual(self.site.get("zone/gate").label, "Main gate")
        [alarm] = [alarm for alarm in self.site.alarms() if alarm.get("zone") == "gate"]
        self.assertEqual((alarm["state"], alarm["label"]), ("unacknowledged", "Main gate"))
        with self.site.watch("alarms/gate/state", commands=True) as watch:
            self.assertTrue(self.site.send("zone/gate", "ack", count=alarm["count"], by="Zoë"))
            self.assertEqual(next(watch).json["by"], "Zoë")
            self.assertEqual(next(watch).label, "Main gate")
        self.assertEqual([zone["state"] for zone in self.site.zones()], ["acknowledged"])

    def test_refuses_what_is_wrong(self):
        self.assertRaises(rtio.NoSuchPoint, self.site.get, "north/pm9/tamper")
        self.assertRaises(rtio.NoService, rtio.Client("/nonexistent").get, "north/up")
        self.assertRaises(TypeError, self.site.set, "north/rom/relays/4", "false")
        self.assertRaises(ValueError, self.site.set, "north/rom/relays/1\0006", True)
        self.assertEqual(next(rtio.Client("/nonexistent").watch()).kind, "service_down")


unittest.main()
