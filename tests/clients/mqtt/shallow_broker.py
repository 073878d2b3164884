"""Stands before a real broker, and hangs up on a topic with over 7 slashes, as AWS IoT does.

    shallow_broker.py PORT BROKER_PORT
"""

import asyncio
import sys


async def packets(reader):
    while True:
        head = await reader.readexactly(2)
        while head[-1] & 0x80:
            head += await reader.readexactly(1)
        size = sum((byte & 0x7F) << 7 * place for place, byte in enumerate(head[1:]))
        yield head, await reader.readexactly(size)


async def carry(reader, writer):
    try:
        async for head, body in packets(reader):
            if head[0] >> 4 == 3 and body[2:2 + int.from_bytes(body[:2], "big")].count(b"/") > 7:
                break
            writer.write(head + body)
    except (asyncio.IncompleteReadError, ConnectionError):
        pass
    writer.close()


async def serve(reader, writer):
    from_broker, to_broker = await asyncio.open_connection("127.0.0.1", sys.argv[2])
    await asyncio.gather(carry(reader, to_broker), carry(from_broker, writer))


async def main():
    server = await asyncio.start_server(serve, "127.0.0.1", sys.argv[1])
    print("ready", flush=True)
    await server.serve_forever()


asyncio.run(main())
