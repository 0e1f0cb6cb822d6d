"""A relay on loopback that delays every byte, as a distant server would."""

import asyncio
import threading
from contextlib import contextmanager, suppress
from urllib.parse import urlsplit


async def _relay(reader, writer, delay_s):
    loop, waiting = asyncio.get_running_loop(), asyncio.Queue()

    async def deliver():
        with suppress(OSError):
            while (item := await waiting.get())[1]:
                await asyncio.sleep(item[0] - loop.time())
                writer.write(item[1])
                await writer.drain()
        writer.close()

    delivery = asyncio.create_task(deliver())
    with suppress(OSError):
        while data := await reader.read(1 << 18):
            waiting.put_nowait((loop.time() + delay_s, data))
    waiting.put_nowait((0, b""))
    await delivery


@contextmanager
def slow_link(url, round_trip_ms):
    """Gives the address at which the server at `url` answers this much later."""
    port, delay_s = urlsplit(url).port, round_trip_ms / 2000
    ready, shared = threading.Event(), {}

    async def connect(reader, writer):
        with suppress(OSError, asyncio.CancelledError):
            answers, requests = await asyncio.open_connection("127.0.0.1", port)
            await asyncio.gather(
                _relay(reader, requests, delay_s), _relay(answers, writer, delay_s)
            )
        writer.close()

    async def serve():
        server, stop = await asyncio.start_server(connect, "127.0.0.1", 0), asyncio.Event()
        shared.update(port=server.sockets[0].getsockname()[1], stop=stop)
        shared.update(loop=asyncio.get_running_loop())
        ready.set()
        await stop.wait()
        server.close()

    thread = threading.Thread(target=lambda: asyncio.run(serve()), daemon=True)
    thread.start()
    ready.wait()
    try:
        yield url.replace(f":{port}", f":{shared['port']}")
    finally:
        shared["loop"].call_soon_threadsafe(shared["stop"].set)
        thread.join()
