"""Prints a point, and with `follow` each change of it.

    python3 watch.py north/pm1/tamper follow
"""

import json
import sys

import rtio


def show(reading: rtio.Reading) -> None:
    # As JSON, so that text from a device cannot drive the terminal.
    print(f"{reading.point} = {json.dumps(reading.value)} ({reading.quality})", flush=True)


def main(point: str = "north/up", follow: str = "") -> int:
    site = rtio.Client()
    # The watch first, so that no change falls between the two.
    events = site.watch(point)
    reading = site.get(point)
    show(reading)
    while follow:
        event = next(events)
        if event.kind == "change":
            show(event)
        else:
            print(json.dumps(event.json), flush=True)  # Such as the service going down.
    return 0 if reading.quality == "good" else 3


if __name__ == "__main__":
    try:
        sys.exit(main(*sys.argv[1:]))
    except rtio.Error as error:
        sys.exit(str(error))
