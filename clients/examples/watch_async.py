"""Has a relay follow a point, under asyncio. The relay is in alarm unless the point is quiet.

    python3 watch_async.py north/pm1/tamper north/rom/relays/8
"""

import asyncio
import sys

import rtio


async def main(point: str, relay: str) -> None:
    site = rtio.Client()

    async def follow() -> None:
        try:
            reading = site.get(point)
            quiet = reading.quality == "good" and not reading.value
        except rtio.NoService:
            return
        reply = await site.set_async(relay, not quiet)
        print(f"{relay} = {not quiet}: {reply.outcome} {reply.reason}".strip(), flush=True)

    # The watch first, so that no change falls between the two.
    with site.watch(point) as events:
        await follow()
        async for _ in events:
            await follow()


if __name__ == "__main__":
    asyncio.run(main(*sys.argv[1:]))
