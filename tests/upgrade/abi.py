"""The symbols and public types of librtio."""

from harness import Version, check, run


def check_abi(old: Version, today: Version) -> None:
    with check("no released symbol or public type of librtio has changed"):
        run(["abidiff", "--no-default-suppression", "--fail-no-debug-info", "--no-added-syms",
             "--headers-dir1", old.prefix / "include", "--headers-dir2", today.prefix / "include",
             old.home / "librtio-debug.so", today.home / "librtio-debug.so"])
