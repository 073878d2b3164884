"""Run by Installed.ThePythonModuleMirrorsTheVerbs, against the installed module and a live site."""

import asyncio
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
        self.assertEqual((self.site.alive(), rtio.Client("/nonexistent").alive()), (True, False))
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


class Asyncio(unittest.IsolatedAsyncioTestCase):
    def setUp(self):
        self.site = self.enterContext(rtio.Client())

    async def test_the_loop_runs_and_reads_while_commands_are_awaited(self):
        async with self.site.watch("north/rom/relays/5-6") as watch:
            replies = asyncio.gather(self.site.set_async("north/rom/relays/5", True),
                                     self.site.set_async("north/rom/relays/6", True),
                                     self.site.send_async("north/pm1", "reboot"))
            await asyncio.sleep(0)
            self.assertIs(self.site.get("north/rom/relays/7").value, False)
            self.assertFalse(replies.done())
            seen = set()
            async for event in watch:
                seen.add(event.point)
                if len(seen) == 2:
                    break
        self.assertEqual([reply.outcome for reply in await replies], ["done", "done", "rejected"])

    async def test_a_wait_that_gives_up_loses_nothing_and_close_ends_one(self):
        watch = self.site.watch("north/rom/relays/9")
        reply = asyncio.create_task(self.site.set_async("north/rom/relays/9", True))
        while True:
            try:
                event = await asyncio.wait_for(anext(watch), 0.001)
                break
            except asyncio.TimeoutError:
                pass
        self.assertEqual((event.value, (await reply).outcome), (True, "done"))
        asyncio.get_running_loop().call_later(0.1, watch.close)
        self.assertEqual([event async for event in watch], [])


unittest.main()
