"""Prints every point of an image as JSON, from docs/formats.md alone and with none of our code."""

import json
import mmap
import struct
import sys
import time

SCALARS = {"u8": "B", "u16": "H", "u32": "I", "u64": "Q", "i64": "q"}
LAYOUT = {
    "Directory": "schemas:[Schema tables:[Table links:[Link captions:[Caption",
    "Schema": "name:str fields:[Field commands:[Command",
    "Field": "name:str type:u8 width:u16 alarm:u8 telemetry:u8 message:u8 writable:u8 "
             "labels:[Label offset:u16",
    "Label": "code:u32 text:str",
    "Command": "name:str help:str arguments:[Argument guarded:u8",
    "Argument": "name:str type:u8 required:u8 min:i64 max:i64 choices:[str help:str",
    "Table": "path:str link:u32 schemas:[u16 key:[KeyPart capacity:u32 first_record:u32 "
             "copy_size:u32 stride:u32 offset:u64",
    "KeyPart": "min:u32 max:u32 forms:[str",
    "Link": "name:str kind:str port:str allow:[str counters:[str histograms:[Histogram "
            "stats_offset:u64",
    "Histogram": "name:str window_ns:i64",
    "Caption": "path:str text:str",
    "Blinding": "fault:u8 hidden:u8 when_false:u8 why:str",
    "Zone": "name:str sources:[str disarmed_by:[str allow:[str",
}

with open(sys.argv[1], "rb") as file:
    image = mmap.mmap(file.fileno(), 0, prot=mmap.PROT_READ)
position = 256


def take(kind):
    global position
    if kind in SCALARS:
        value, = struct.unpack_from("<" + SCALARS[kind], image, position)
        position += struct.calcsize("<" + SCALARS[kind])
        return value
    if kind == "str":
        return bytes(take("[u8")).decode()
    if kind.startswith("["):
        return [take(kind[1:]) for _ in range(take("u32"))]
    return {name: take(of) for name, of in (part.split(":") for part in LAYOUT[kind].split())}


def u32(offset):
    return struct.unpack_from("<I", image, offset)[0]


def slot_of(record):
    table = [table for table in directory["tables"] if table["first_record"] <= record][-1]
    return table["offset"] + 64 + (record - table["first_record"]) * table["stride"]


def read_record(table, index):
    slot = slot_of(table["first_record"] + index)
    while True:
        version = u32(slot)
        start = slot + 8 + version % 2 * table["copy_size"]
        copy = image[start:start + table["copy_size"]]
        if u32(slot) == version:
            return copy


def value_of(field, body):
    data = body[field["offset"]:]
    return [lambda: data[0] != 0,
            lambda: [n + 1 for n in range(field["width"]) if data[n // 8] >> n % 8 & 1],
            lambda: int.from_bytes(data[:field["width"]], "little"),
            lambda: data[1:1 + data[0]].decode("latin-1"),
            lambda: data[1:1 + data[0]].hex().upper()][field["type"]]()


assert image[:8] == b"RTIOIMG\n" and u32(8) == 1
directory = take("Directory")
take("u64"), take("[str")
for _ in directory["schemas"]:
    take("[Blinding")
for _ in directory["tables"]:
    take("u32")
take("[Zone")
for _ in directory["links"]:
    take("u8")
assert position == 256 + struct.unpack_from("<Q", image, 32)[0]
heartbeat, = struct.unpack_from("<q", image, 128)
alive = heartbeat > 0 and abs(time.monotonic_ns() - heartbeat) < 800e6
for table in directory["tables"]:
    for index in range(min(u32(table["offset"]), table["capacity"])):
        record = read_record(table, index)
        qualities, parent, own, schema, key = struct.unpack_from("<QIIH46s", record, 8)
        gate = own if parent == 0xFFFFFFFF else u32(slot_of(parent) + 4)
        cut_off = own >> 1 != gate >> 1 and not own & gate & 1
        for number, field in enumerate([] if schema == 0xFFFF
                                       else directory["schemas"][schema]["fields"]):
            stored = qualities >> 2 * number & 3
            quality = ("unknown" if stored in (0, 3)
                       else "good" if stored == 1 and alive and not cut_off else "stale")
            path = "/".join(filter(None, [table["path"], key.rstrip(b"\0").decode(),
                                          field["name"]]))
            value = None if quality == "unknown" else value_of(field, record[72:])
            print(json.dumps({"point": path, "value": value, "quality": quality},
                             separators=(",", ":")))
