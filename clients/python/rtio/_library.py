"""librtio's C interface, through ctypes."""

import ctypes
import os
from collections.abc import Iterator, Sequence
from ctypes import c_bool, c_char_p, c_int, c_size_t, c_uint, c_void_p
from pathlib import Path
from typing import Any

SONAME = "librtio.so.0"
PACKAGE = "librtio0"
TIMEOUT = 5


class Error(Exception):
    """A call has failed."""


class NoService(Error):
    """No service has run in that directory."""


class NoSuchPoint(Error, LookupError):
    """The path matches nothing."""


class Denied(Error, PermissionError):
    """This user is not in the service's read_group."""


def _places() -> Iterator[str]:
    """The library that was installed with this module, under any prefix, before any other."""
    def under(prefix: Path) -> Iterator[str]:
        for pattern in ("lib*/", f"lib/{os.uname().machine}-*/"):
            yield from map(str, prefix.glob(pattern + SONAME))

    if chosen := os.environ.get("RTIO_LIBRARY"):
        yield chosen
        return
    for prefix in Path(__file__).resolve().parents[4:5]:
        yield from under(prefix)
    yield SONAME
    # The loader does not know of it until someone has run ldconfig.
    yield from under(Path("/usr/local"))


def _open() -> ctypes.CDLL:
    causes = []
    for place in _places():
        try:
            return ctypes.CDLL(place)
        except OSError as error:
            causes.append(str(error))
    raise ImportError(f"rtio needs its C library: install the package {PACKAGE}, or set "
                      f"RTIO_LIBRARY to the path of {SONAME} ({'; '.join(causes)})")


def _load() -> ctypes.CDLL:
    library = _open()
    # A handle, a list of strings, and the place for what is handed out.
    it = words = out = c_void_p
    signatures: dict[str, tuple[Any, ...]] = {
        "version": (c_char_p,),
        "last_error": (c_char_p,),
        "string_free": (None, it),
        "open": (c_int, c_char_p, out),
        "close": (None, it),
        "alive": (c_bool, it),
        "status_json": (c_int, it, out),
        "commands_json": (c_int, it, c_char_p, out),
        "alarms_json": (c_int, it, out),
        "zones_json": (c_int, it, out),
        "get": (c_int, it, c_char_p, out),
        "get_all": (c_int, it, words, c_size_t, out),
        "why": (c_int, it, c_char_p, out),
        "readings_count": (c_size_t, it),
        "readings_at": (it, it, c_size_t),
        "readings_free": (None, it),
        "reading_json": (c_char_p, it),
        "reading_free": (None, it),
        "watch_open": (c_int, it, words, c_size_t, c_uint, out),
        "watch_next": (c_int, it, c_int, out),
        "watch_snapshot": (c_int, it, out),
        "watch_descriptor": (c_int, it),
        "watch_close": (None, it),
        "event_get_kind": (c_int, it),
        "event_json": (c_char_p, it),
        "event_free": (None, it),
        "set": (c_int, it, c_char_p, c_bool, c_int, out),
        "send": (c_int, it, c_char_p, c_char_p, words, c_size_t, c_int, out),
        "reply_json": (c_char_p, it),
        "reply_free": (None, it),
    }
    for name, (result, *arguments) in signatures.items():
        if (function := getattr(library, f"rtio_{name}", None)) is None:
            raise ImportError(f"the installed {SONAME} is older than this module, and has no "
                              f"rtio_{name}; upgrade the package {PACKAGE}")
        function.restype = result
        function.argtypes = arguments
    return library


lib = _load()


def produce(function: Any, *arguments: object) -> c_void_p:
    """What a function hands out through its last argument; null if it timed out."""
    out = c_void_p()
    result = function(*arguments, ctypes.byref(out))
    if result not in (0, TIMEOUT):
        kind = {1: NoService, 2: NoSuchPoint, 3: Denied}.get(result, Error)
        raise kind(lib.rtio_last_error().decode(errors="replace"))
    return out


def encode(text: str | os.PathLike[str]) -> bytes:
    # C would take the text to end there, and act on another point than the one that was named.
    if b"\0" in (encoded := os.fsencode(text)):
        raise ValueError(f"{text!r} has a zero byte in it")
    return encoded


def encode_all(texts: Sequence[str]) -> tuple[object, int]:
    return (c_char_p * len(texts))(*map(encode, texts)), len(texts)
