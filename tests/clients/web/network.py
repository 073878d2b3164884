"""A network between browser and console that can freeze, or hold every byte back."""

import asyncio
import threading
import time
from contextlib import suppress


class Network:
    def __init__(self, console_port):
        self.console_port = console_port
        self.is_frozen = False
        self.delay_s = 0
        loop = asyncio.new_event_loop()
        server = loop.run_until_complete(asyncio.start_server(self.join, "127.0.0.1", 0))
        self.port = server.sockets[0].getsockname()[1]
        threading.Thread(target=loop.run_forever, daemon=True).start()

    async def join(self, from_browser, to_browser):
        with suppress(OSError):
            from_console, to_console = await asyncio.open_connection("127.0.0.1", self.console_port)
            await asyncio.gather(self.carry(from_browser, to_console),
                                 self.carry(from_console, to_browser))
        to_browser.close()

    async def carry(self, reader, writer):
        on_the_way = asyncio.Queue()

        async def deliver():
            while (sent := await on_the_way.get())[1]:
                while self.is_frozen or time.monotonic() < sent[0] + self.delay_s:
                    await asyncio.sleep(0.01)
                writer.write(sent[1])
            writer.close()

        delivery = asyncio.create_task(deliver())
        while chunk := await reader.read(65536):
            on_the_way.put_nowait((time.monotonic(), chunk))
        on_the_way.put_nowait((0, b""))
        await delivery
