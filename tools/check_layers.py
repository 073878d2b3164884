"""Fails on an include that points upward, or sideways, in the table of docs/architecture.md."""

import os
import re
import sys
from pathlib import Path

# From the top. Folders in one row do not include each other, and `*` stands for each subfolder.
LAYERS = [
    ["tests", "bench", "tools"],
    ["clients"],
    ["rtio"],
    ["rtio/commission", "rtio/reload"],
    ["rtio/loop"],
    ["rtio/workers"],
    ["rtio/io"],
    ["rtio/site"],
    ["rtio/zones", "rtio/protocols/*", "tests/protocols/*"],
    ["rtio/core"],
    ["shm"],
    ["base"],
]
# What the order alone would allow: who, what, and why not.
FORBIDDEN = [
    ("clients/", "rtio/", "a client knows only the image"),
    ("rtio/io/", "rtio/site/", "io/ knows no site"),
    ("rtio/io/", "rtio/zones/", "io/ knows no site"),
    ("tools/", "rtio/protocols/", "the simulator and the decoder know no protocol"),
    ("tools/", "tests/", "a program needs no test"),
    ("clients/", "tests/", "a program needs no test"),
    ("rtio/", "tests/", "a program needs no test"),
    ("tools/", "bench/", "a program needs no benchmark"),
    ("rtio/", "rtio/protocols/", "only its line in meson.build names a protocol"),
]
INCLUDE = re.compile(r'\s*#\s*include\s*["<]([^">]+)[">]')


def place_of(path: str) -> tuple[int, str] | None:
    """The row and the folder of a file. A folder that the table lacks has no place."""
    for depth in range(path.count("/"), 0, -1):
        folder = "/".join(path.split("/")[:depth])
        for row, folders in enumerate(LAYERS):
            if folder in folders or f"{os.path.dirname(folder)}/*" in folders:
                return None if folder == "rtio" and path.count("/") > 1 else (row, folder)
    return None


def objection(source: str, target: str) -> str | None:
    ours, theirs = place_of(source), place_of(target)
    if ours is None or theirs is None:
        return f"{source if ours is None else target} is in no layer"
    if ours == theirs:
        return None
    for who, what, why in FORBIDDEN:
        if source.startswith(who) and target.startswith(what):
            return why
    if theirs[0] < ours[0] or theirs[0] == ours[0] > 0:
        return f"{theirs[1]}/ does not stand below {ours[1]}/"
    return None


def file_named(name: str, source: str) -> str | None:
    """As the compiler finds it. None for a header that is not the project's."""
    for directory in (os.path.dirname(source), "", "clients/lib/include"):
        if os.path.isfile(path := os.path.normpath(os.path.join(directory, name))):
            return path
    return None


def main() -> int:
    failed = False
    for source in map(os.path.relpath, sys.argv[1:]):
        for number, line in enumerate(Path(source).read_text().splitlines(), 1):
            match = INCLUDE.match(line)
            target = file_named(match[1], source) if match else None
            if target and (why := objection(source, target)):
                print(f"{source}:{number}: includes {target}, but {why}", file=sys.stderr)
                failed = True
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
