"""The client library of the rtio real-time I/O service.

    for event in rtio.Client().watch("north/pm1"):
        print(event.kind, event.point, event.value, event.quality)
"""

import asyncio
import ctypes
import json
import math
import os
import threading
import time
import weakref
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from typing import Any, TypeVar, get_args

from ._library import Denied, Error, NoService, NoSuchPoint, encode, encode_all, lib, produce
from ._values import Event, Kind, Outcome, Quality, Reading, Reply, Value, reading_fields

__all__ = ["Client", "Denied", "Error", "Event", "Kind", "NoService", "NoSuchPoint", "Outcome",
           "Quality", "Reading", "Reply", "Value", "Watch"]
__version__: str = lib.rtio_version().decode()

_Self = TypeVar("_Self", bound="_Handle")


class _Handle:
    """Owns an object of the library's, and lets threads take turns with it."""

    def __init__(self, pointer: ctypes.c_void_p, free: Any) -> None:
        self._pointer = pointer
        self._lock = threading.Lock()
        self._free = weakref.finalize(self, free, pointer)
        # A daemon thread may still be inside the library when the interpreter ends.
        self._free.atexit = False

    @contextmanager
    def _use(self) -> Iterator[ctypes.c_void_p]:
        with self._lock:
            if not self._free.alive:
                raise Error("it has been closed")
            yield self._pointer

    def _produce(self, function: Any, *arguments: object) -> ctypes.c_void_p:
        with self._use() as pointer:
            return produce(function, pointer, *arguments)

    def close(self) -> None:
        with self._lock:
            self._free()

    def __enter__(self: _Self) -> _Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    async def __aenter__(self: _Self) -> _Self:
        return self

    async def __aexit__(self, *exception: object) -> None:
        self.close()


def _take_json(pointer: ctypes.c_void_p, text_of: Any, free: Any) -> Any:
    try:
        return json.loads(text_of(pointer))
    finally:
        free(pointer)


def _take_readings(readings: ctypes.c_void_p) -> list[Reading]:
    try:
        lines = (lib.rtio_reading_json(lib.rtio_readings_at(readings, index))
                 for index in range(lib.rtio_readings_count(readings)))
        return [Reading(**reading_fields(json.loads(line))) for line in lines]
    finally:
        lib.rtio_readings_free(readings)


def _take_reply(reply: ctypes.c_void_p) -> Reply:
    line = _take_json(reply, lib.rtio_reply_json, lib.rtio_reply_free)
    return Reply(line["outcome"], line.get("reason", ""), line.get("result", {}))


def _milliseconds(seconds: float) -> int:
    return math.ceil(1000 * min(max(seconds, 0), 86400))


class Watch(_Handle):
    """An endless iterator of events, for `for` and `async for`. It outlives the service."""

    def __init__(self, pointer: ctypes.c_void_p, free: Any) -> None:
        super().__init__(pointer, free)
        self._on_close: set[Callable[[], object]] = set()

    def close(self) -> None:
        """It also ends an `async for`."""
        super().close()
        for wake in list(self._on_close):
            wake()

    def next(self, timeout: float | None = None) -> Event | None:
        """The next event, or None after `timeout` seconds."""
        end = math.inf if timeout is None else time.monotonic() + timeout
        # In short waits, since Python handles Ctrl-C only between them.
        while not (event := self._produce(lib.rtio_watch_next,
                                          _milliseconds(min(end - time.monotonic(), 0.1)))):
            if time.monotonic() >= end:
                return None
        kind = get_args(Kind)[lib.rtio_event_get_kind(event)]
        line = _take_json(event, lib.rtio_event_json, lib.rtio_event_free)
        return Event(**reading_fields(line), kind=kind, run=line.get("run", ""),
                     seq=line.get("seq", 0), lost=line.get("lost", 0), json=line)

    def snapshot(self) -> list[Reading]:
        """The watched points as of the last event. The events to come follow with no gap."""
        return _take_readings(self._produce(lib.rtio_watch_snapshot))

    def fileno(self) -> int:
        """For select and asyncio. When it is readable, call next(0) until that gives None."""
        with self._use() as pointer:
            descriptor: int = lib.rtio_watch_descriptor(pointer)
        if descriptor < 0:
            raise Error(lib.rtio_last_error().decode(errors="replace"))
        return descriptor

    def __iter__(self) -> "Watch":
        return self

    def __next__(self) -> Event:
        while (event := self.next()) is None:
            pass
        return event

    def __aiter__(self) -> "Watch":
        return self

    async def __anext__(self) -> Event:
        """No event is lost if the task is cancelled, or if asyncio.wait_for gives up."""
        # A flood must not starve the other tasks. No `await` may follow the taking of an event.
        await asyncio.sleep(0)
        while self._free.alive:
            descriptor = self.fileno()
            if event := self.next(0):
                return event
            await self._readable(descriptor)
        raise StopAsyncIteration

    async def _readable(self, descriptor: int) -> None:
        loop = asyncio.get_running_loop()
        ready = asyncio.Event()
        # One of its own, which stays valid if the watch is closed meanwhile.
        own = os.dup(descriptor)
        wake = partial(loop.call_soon_threadsafe, ready.set)
        self._on_close.add(wake)
        try:
            loop.add_reader(own, ready.set)
            if self._free.alive:
                await ready.wait()
        finally:
            self._on_close.discard(wake)
            loop.remove_reader(own)
            os.close(own)


class Client(_Handle):
    """It attaches to the service when first used, and again after each restart."""

    def __init__(self, run_dir: str | os.PathLike[str] | None = None) -> None:
        """The default is $RTIO_DIR, or else /run/rtio."""
        chosen = os.environ.get("RTIO_DIR") if run_dir is None else run_dir
        self._run_dir = os.path.abspath(chosen) if chosen else None
        super().__init__(produce(lib.rtio_open, None if run_dir is None else encode(run_dir)),
                         lib.rtio_close)

    def _json(self, function: Any, *arguments: object) -> Any:
        return _take_json(self._produce(function, *arguments), ctypes.string_at,
                          lib.rtio_string_free)

    def alive(self) -> bool:
        """Whether a service is running and can be read. It costs far less than status()."""
        with self._use() as pointer:
            return bool(lib.rtio_alive(pointer))

    def status(self) -> dict[str, Any]:
        return dict(self._json(lib.rtio_status_json))

    def commands(self, target: str = "") -> list[dict[str, Any]]:
        return list(self._json(lib.rtio_commands_json, encode(target)))

    def alarms(self) -> list[dict[str, Any]]:
        """What needs a person, the most urgent first, as `rtioctl --json alarms` has it."""
        return list(self._json(lib.rtio_alarms_json))

    def zones(self) -> list[dict[str, Any]]:
        """To act on one: send("zone/gate", "ack", count=zone["count"], by="Ana")."""
        return list(self._json(lib.rtio_zones_json))

    def get(self, point: str) -> Reading:
        """One point, or one bit of it."""
        return Reading(**reading_fields(_take_json(self._produce(lib.rtio_get, encode(point)),
                                                   lib.rtio_reading_json, lib.rtio_reading_free)))

    def get_all(self, *paths: str) -> list[Reading]:
        """All points at or below the paths; all of the site's if there are none."""
        return _take_readings(self._produce(lib.rtio_get_all, *encode_all(paths)))

    def why(self, point: str) -> str:
        """Why that point is not good now, in words for people; empty if it is."""
        text = self._produce(lib.rtio_why, encode(point))
        try:
            return ctypes.string_at(text).decode(errors="replace")
        finally:
            lib.rtio_string_free(text)

    def watch(self, *paths: str, commands: bool = False) -> Watch:
        """Each change from this call on."""
        return Watch(self._produce(lib.rtio_watch_open, *encode_all(paths), int(commands)),
                     lib.rtio_watch_close)

    def set(self, point: str, value: bool, timeout: float = 10) -> Reply:
        """Moves a relay, and waits for the outcome. Every failure is in the Reply."""
        # The text "false" is true to Python, and must not move a relay.
        if value not in (True, False):
            raise TypeError(f"a relay is set to True or False, not {value!r}")
        return _take_reply(self._produce(lib.rtio_set, encode(point), bool(value),
                                         _milliseconds(timeout)))

    def send(self, target: str, command: str, arguments: Mapping[str, object] | None = None, /,
             *, timeout: float = 10, **more: object) -> Reply:
        """As in send("north/pm1", "set-tag", tag="Gate"). Bytes go as hex."""
        def word(key: str, value: object) -> str:
            if isinstance(value, bool):
                return f"{key}={str(value).lower()}"
            return f"{key}={value.hex() if isinstance(value, bytes) else value}"

        words = [word(key, value) for key, value in {**(arguments or {}), **more}.items()]
        return _take_reply(self._produce(lib.rtio_send, encode(target), encode(command),
                                         *encode_all(words), _milliseconds(timeout)))

    async def set_async(self, point: str, value: bool, timeout: float = 10) -> Reply:
        """As set(). Cancelling the task does not call back a command that is on its way."""
        return await self._aside(lambda site, left: site.set(point, value, left), timeout)

    async def send_async(self, target: str, command: str,
                         arguments: Mapping[str, object] | None = None, /, *, timeout: float = 10,
                         **more: object) -> Reply:
        """As send(). Cancelling the task does not call back a command that is on its way."""
        every = {**(arguments or {}), **more}
        return await self._aside(lambda site, left: site.send(target, command, every, timeout=left),
                                 timeout)

    async def _aside(self, command: Callable[["Client", float], Reply], timeout: float) -> Reply:
        """With a client of its own, so that this one can go on reading in the event loop."""
        # The wait for a free thread counts, or a relay could move later than was allowed.
        end = time.monotonic() + timeout
        with self._use():
            run_dir = self._run_dir

        def carry_out() -> Reply:
            with Client(run_dir) as site:
                return command(site, end - time.monotonic())

        return await asyncio.to_thread(carry_out)
