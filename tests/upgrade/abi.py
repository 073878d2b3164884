"""The symbols and public types of librtio."""

from pathlib import Path

from harness import Version, check, run

ABIDIFF = ["abidiff", "--no-default-suppression", "--fail-no-debug-info", "--no-added-syms"]


def build_indirect_types(version: Version) -> Path:
    library = version.home / "indirect-types.so"
    run(["g++", "-std=c++20", "-g", "-shared", "-fPIC", "-I", version.prefix / "include",
         "-fvisibility-inlines-hidden", Path(__file__).with_name("indirect_types.cpp"),
         "-o", library])
    return library


def check_abi(old: Version, today: Version) -> None:
    with check("no released symbol or public type of librtio has changed"):
        # A type that these headers do not define is private, and may change.
        run([*ABIDIFF, "--headers-dir1", old.prefix / "include",
             "--headers-dir2", today.prefix / "include",
             old.home / "librtio-debug.so", today.home / "librtio-debug.so"])
    with check("the exception and the flags of librtio have not changed"):
        run([*ABIDIFF, build_indirect_types(old), build_indirect_types(today)])
