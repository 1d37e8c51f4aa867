"""The applications on either side of a relay."""

import asyncio
import contextlib

from tsctsf.traffic import sockets


class Datagrams:
    def __init__(self, host="127.0.0.1", port=0):
        self.sock = sockets.udp_socket(host)
        self.sock.bind((host, port))
        self.address = self.sock.getsockname()[:2]
        self.to = f"[{host}]:{self.address[1]}" if ":" in host else f"{host}:{self.address[1]}"

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self.sock.close()

    def send(self, address, *payloads):
        for payload in payloads:
            self.sock.sendto(payload, address)

    async def take(self, count):
        payloads = []
        async with asyncio.timeout(20):
            while len(payloads) < count:
                loop = asyncio.get_running_loop()
                payload, self.sender = await loop.sock_recvfrom(self.sock, 65535)
                payloads.append(payload)
        return payloads


@contextlib.asynccontextmanager
async def serving(host="127.0.0.1"):
    """Gives its address, and a queue of the reader and the writer of each connection."""
    accepted, writers = asyncio.Queue(), []

    def accept(reader, writer):
        writers.append(writer)
        accepted.put_nowait((reader, writer))

    server = await asyncio.start_server(accept, host, 0)
    try:
        yield server.sockets[0].getsockname()[:2], accepted
    finally:
        server.close()
        for writer in writers:
            writer.close()
