"""The requests, the two ways of sending them, and the AF that is called back."""

import asyncio
import contextlib
import json
import re
import subprocess
import time

SESSIONS = "/ntsctsf-qos-tscai/v1/tsc-app-sessions"
IN_FLIGHT = 64

_LENGTH = re.compile(rb"content-length: (\d+)", re.IGNORECASE)
_LOCATION = re.compile(rb"location: http://[^/]+(\S+)", re.IGNORECASE)


def body(callback, ue="10.45.0.2", *, hears_allocation=False):
    """About 700 bytes, with no findings. The default capacity holds 125,000 of them."""
    events = ["QOS_GUARANTEED", "QOS_NOT_GUARANTEED", "FAILED_RESOURCES_ALLOCATION"]
    events += ["SUCCESSFUL_RESOURCES_ALLOCATION"] * hears_allocation
    filters = [
        f"permit out 17 from 192.0.2.10 5000 to {ue} 6000",
        f"permit in 17 from {ue} 6000 to 192.0.2.10 5000",
    ]
    request = {
        "afId": "robot-controller",
        "ueIpAddr": {"ipv4Addr": ue},
        "dnn": "factory",
        "snssai": {"sst": 1, "sd": "000001"},
        "flowInfo": [{"flowId": 1, "flowDescriptions": filters}],
        "qosReference": "5qi-82",
        "tscQosReq": {"reqGbrDl": "8 Kbps", "reqGbrUl": "8 Kbps", "req5Gsdelay": 10, "priority": 2},
        "notifUri": f"{callback}/sessions/arm",
        "evSubsc": {
            "events": events,
            "notifUri": f"{callback}/events/arm",
            "notifCorreId": "arm-1",
        },
        "suppFeat": "3F",
    }
    return json.dumps(request).encode()


def monitored(callback, ue="10.45.0.2", **plan):
    request = json.loads(body(callback, ue))
    request["evSubsc"]["events"].append("QOS_MONITORING")
    request["evSubsc"]["qosMon"] = {"reqQosMonParams": ["DOWNLINK"], **plan}
    return json.dumps(request).encode()


def address(number):
    return f"10.{number >> 16 & 255}.{number >> 8 & 255}.{number & 255}"


async def h2load(server, content, count, *, http2=False):
    """POST one fixed body."""
    (file := server.folder / "body.json").write_bytes(content)
    shape = ["-c", "1", "-m", str(IN_FLIGHT)] if http2 else ["--h1", "-c", str(IN_FLIGHT)]
    url = f"http://127.0.0.1:{server.port}{server.path}"
    command = [
        "h2load",
        *shape,
        "-n",
        str(count),
        "-d",
        file,
        "-H",
        "content-type: application/json",
    ]
    done = await asyncio.to_thread(
        subprocess.run, [*command, url], capture_output=True, text=True, timeout=300
    )
    assert f"status codes: {count} 2xx" in done.stdout, done.stdout


async def _message(reader):
    head = await reader.readuntil(b"\r\n\r\n")
    length = _LENGTH.search(head)
    await reader.readexactly(int(length[1]) if length else 0)
    return head


async def send(server, requests, in_flight=IN_FLIGHT):
    """For requests that differ, which h2load cannot send. Returns the paths of the Locations."""
    requests, locations = iter(requests), []

    async def connection():
        reader, writer = await asyncio.open_connection("127.0.0.1", server.port)
        with contextlib.closing(writer):
            for method, path, content in requests:
                kind = "merge-patch+json" if method == "PATCH" else "json"
                head = f"{method} {path} HTTP/1.1\r\nHost: 127.0.0.1\r\nContent-Type: application/"
                writer.write(
                    f"{head}{kind}\r\nContent-Length: {len(content)}\r\n\r\n".encode() + content
                )
                answer = await _message(reader)
                assert answer.startswith(b"HTTP/1.1 2"), answer
                locations.extend(each.decode() for each in _LOCATION.findall(answer))

    await asyncio.gather(*(connection() for _ in range(in_flight)))
    return locations


class Af:
    """Acknowledges and counts callbacks, as cheaply as Python can."""

    async def __aenter__(self):
        self.count, self._wanted, self._enough = 0, 0, asyncio.Event()
        self._server = await asyncio.start_server(self._serve, "127.0.0.1", 0, backlog=1024)
        self.url = f"http://127.0.0.1:{self._server.sockets[0].getsockname()[1]}"
        return self

    async def __aexit__(self, *exception):
        self._server.close()

    async def has_received(self, count):
        """Returns the time at which it had."""
        self._wanted = count
        self._enough.clear()
        if self.count < count:
            await asyncio.wait_for(self._enough.wait(), 300)
        return time.perf_counter()

    async def _serve(self, reader, writer):
        with contextlib.closing(writer), contextlib.suppress(EOFError, ConnectionError):
            while True:
                await _message(reader)
                writer.write(b"HTTP/1.1 204 No Content\r\n\r\n")
                self.count += 1
                if self.count == self._wanted:
                    self._enough.set()
