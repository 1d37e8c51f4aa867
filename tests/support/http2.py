"""HTTP/2 peers built on h2, an implementation that the simulator does not use."""

import asyncio
import json
from dataclasses import dataclass, field

import h2.config
import h2.connection
import h2.events
import h2.exceptions
import h2.settings
from yarl import URL


@dataclass
class Stream:
    id: int
    headers: dict = field(default_factory=dict)
    data: bytes = b""
    reset: int | None = None
    continued: asyncio.Event = field(default_factory=asyncio.Event)
    started: asyncio.Event = field(default_factory=asyncio.Event)
    done: asyncio.Event = field(default_factory=asyncio.Event)

    @property
    def status(self):
        return int(self.headers[":status"])

    def json(self):
        return json.loads(self.data)

    async def finished(self):
        await asyncio.wait_for(self.done.wait(), 30)
        return self


class H2Client:
    @classmethod
    async def connect(cls, url, *, window=None, opens_window=True, ssl=None):
        self, url = cls(), URL(url)
        self._authority, self._scheme, self._opens_window = url.authority, url.scheme, opens_window
        self._reader, self.writer = await asyncio.open_connection(url.host, url.port, ssl=ssl)
        self.h2 = h2.connection.H2Connection(h2.config.H2Configuration(header_encoding="utf-8"))
        self.h2.initiate_connection()
        if window is not None:
            self.h2.update_settings({h2.settings.SettingCodes.INITIAL_WINDOW_SIZE: window})
        self.flush()
        self.streams = {}
        self.goaway = None
        self.closed = asyncio.Event()
        self._progress = asyncio.Event()
        self._task = asyncio.create_task(self._read())
        return self

    async def __aenter__(self):
        return self

    async def __aexit__(self, *exception):
        self.writer.close()
        await self._task

    def flush(self):
        if data := self.h2.data_to_send():
            self.writer.write(data)

    def open(self, method, path, headers=(), *, end=False):
        stream = Stream(self.h2.get_next_available_stream_id())
        self.streams[stream.id] = stream
        pseudo = {":method": method, ":scheme": self._scheme, ":authority": self._authority}
        fields = [*pseudo.items(), (":path", path), *headers]
        self.h2.send_headers(stream.id, fields, end_stream=end)
        self.flush()
        return stream

    async def send(self, method, path, body=None, content_type="application/json"):
        if body is None:
            return self.open(method, path, end=True)
        data = body if isinstance(body, bytes) else json.dumps(body).encode()
        stream = self.open(method, path, [("content-type", content_type)])
        while data and not stream.done.is_set():
            room = min(self.h2.local_flow_control_window(stream.id), 16384)
            if room:
                self.h2.send_data(stream.id, data[:room], end_stream=len(data) <= room)
                data = data[room:]
                self.flush()
            else:
                self._progress.clear()
                await self._progress.wait()
        return stream

    async def request(self, *arguments):
        return await (await self.send(*arguments)).finished()

    async def _read(self):
        try:
            while data := await self._reader.read(65536):
                for event in self.h2.receive_data(self._without_goaway(data)):
                    self._handle(event)
                self.flush()
                self._progress.set()
        except ConnectionError:
            pass
        self.closed.set()
        for stream in self.streams.values():
            stream.done.set()

    _partial = b""

    def _without_goaway(self, data):
        """h2 takes any GOAWAY for the end, and would refuse the answers that follow it."""
        kept, data = b"", self._partial + data
        while len(data) >= 9 and len(data) >= (size := 9 + int.from_bytes(data[:3])):
            frame, data = data[:size], data[size:]
            if frame[3] == 7:
                self.goaway = int.from_bytes(frame[13:17])
            else:
                kept += frame
        self._partial = data
        return kept

    def _handle(self, event):
        stream = self.streams.get(getattr(event, "stream_id", None))
        if isinstance(event, h2.events.ResponseReceived):
            stream.headers = dict(event.headers)
            stream.started.set()
        elif isinstance(event, h2.events.InformationalResponseReceived):
            stream.continued.set()
        elif isinstance(event, h2.events.DataReceived):
            stream.data += event.data
            if self._opens_window:
                self.h2.acknowledge_received_data(event.flow_controlled_length, stream.id)
        elif isinstance(event, h2.events.StreamReset):
            stream.reset = event.error_code
            stream.done.set()
        elif isinstance(event, h2.events.StreamEnded):
            stream.done.set()


class H2OnlyAf:
    """Like the network functions of a lab core, it hangs up on HTTP/1.1."""

    async def __aenter__(self):
        self.bodies = []
        self.refused = 0
        self._writers = []
        self._silent = []
        self.ignored = asyncio.Event()
        self._server = await asyncio.start_server(self._serve, "127.0.0.1", 0)
        self.url = f"http://127.0.0.1:{self._server.sockets[0].getsockname()[1]}"
        return self

    async def __aexit__(self, *exception):
        self._server.close()
        for writer in self._writers:
            writer.close()

    def fall_silent(self):
        """On the connections that are open now, which it returns."""
        self._silent = list(self._writers)
        return self._silent

    async def _serve(self, reader, writer):
        self._writers.append(writer)
        connection = h2.connection.H2Connection(h2.config.H2Configuration(client_side=False))
        connection.initiate_connection()
        bodies = {}
        try:
            while data := await reader.read(65536):
                if writer in self._silent:
                    self.ignored.set()
                    continue
                for event in connection.receive_data(data):
                    if isinstance(event, h2.events.DataReceived):
                        bodies[event.stream_id] = bodies.get(event.stream_id, b"") + event.data
                    elif isinstance(event, h2.events.StreamEnded):
                        self.bodies.append(json.loads(bodies.pop(event.stream_id)))
                        connection.send_headers(event.stream_id, [(":status", "204")], True)
                writer.write(connection.data_to_send())
        except h2.exceptions.ProtocolError:
            self.refused += 1
        writer.close()
