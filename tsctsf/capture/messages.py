"""Writes the journal's messages into the capture, each exchange as a TCP connection of its own.

They are rebuilt from the journal, and not taken from the sockets. So they are HTTP/1.1 in the
clear whatever carried them, the mock PCF has some too, and no secret is among them.
"""

import random
import re
from collections import OrderedDict
from contextlib import ExitStack
from typing import Any

import msgspec

from tsctsf.base.parts import Part
from tsctsf.capture.file import CaptureFile, Interface
from tsctsf.journal.entries import Entry, Journal, present
from tsctsf.network.packets.building import Socket, tcp_packet
from tsctsf.sbi.problems import PROBLEM_JSON, phrase

_ADDRESSES = {
    "AF": bytes((127, 1, 0, 1)),
    "TSCTSF": bytes((127, 1, 0, 2)),
    "PCF": bytes((127, 1, 0, 3)),
}
# Wireshark takes this port for HTTP with no set-up.
_HTTP_PORT = 80
_CLIENT_PORTS = range(49152, 65536)
_FIN, _SYN, _RST, _PUSH, _ACK = 1, 2, 4, 8, 16
_SEGMENT_BYTES = 30_000
_MOST_UNANSWERED = 10_000
_APP_SESSIONS = "/npcf-policyauthorization/v1/app-sessions"
# The mock PCF has no URIs. These are the ones that a real one would have.
_PCF_REQUESTS = {
    "create": ("POST", _APP_SESSIONS),
    "update": ("PATCH", _APP_SESSIONS + "/{}"),
    "delete": ("POST", _APP_SESSIONS + "/{}/delete"),
}
_PCF_CALLBACKS = ("notify", "terminate", "new-bridge")
_PATH_OF_URI = re.compile(r"^\w+://[^/?]*/?")

Json = dict[str, Any]


class _Connection:
    def __init__(self, file: CaptureFile, client: str, server: str, port: int) -> None:
        self._file = file
        self._ends: dict[bool, Socket] = {
            True: (_ADDRESSES[client], port),
            False: (_ADDRESSES[server], _HTTP_PORT),
        }
        self._host = server.lower()
        # By whether it is the client's. With a new one, a port that is used again is no resend.
        self._sequence = {end: random.getrandbits(31) for end in self._ends}
        self._send(_SYN, from_client=True)
        self._send(_SYN | _ACK, from_client=False)
        self._send(_ACK, from_client=True)

    def request(self, method: str, target: str, entry: Json) -> None:
        body = entry.get("body")
        media_type = "application/json"
        if method == "PATCH":
            media_type = f"application/{'json' if isinstance(body, list) else 'merge'}-patch+json"
        head = [f"{method} {re.sub('[^!-~]', '%3F', target)} HTTP/1.1", f"Host: {self._host}"]
        self._send_message(head, media_type, body, _comment(entry), from_client=True)

    def answer(self, status: int | None, entry: Json, body: Any = None) -> None:
        """With no status, the connection is reset."""
        if status is None:
            self._send(_RST | _ACK, from_client=False, comment=_comment(entry))
            return
        head = [f"HTTP/1.1 {status} {phrase(status)}"]
        if status in (201, 307, 308) and (found := re.search(r", (http[!-~]+)$", entry["summary"])):
            head.append(f"Location: {found[1]}")
        is_problem = status >= 400 and isinstance(body, dict) and "title" in body
        media_type = PROBLEM_JSON if is_problem else "application/json"
        self._send_message(head, media_type, body, _comment(entry), from_client=False)
        self._send(_FIN | _ACK, from_client=True)
        self._send(_FIN | _ACK, from_client=False)
        self._send(_ACK, from_client=True)

    def _send_message(
        self, head: list[str], media_type: str, body: Any, comment: str, *, from_client: bool
    ) -> None:
        content = b"" if body is None else msgspec.json.encode(body)
        head = [*head, f"Content-Type: {media_type}"] if content else head
        message = "\r\n".join([*head, f"Content-Length: {len(content)}", "", ""]).encode() + content
        for start in range(0, len(message), _SEGMENT_BYTES):
            segment = message[start : start + _SEGMENT_BYTES]
            self._send(_PUSH | _ACK, segment, from_client=from_client, comment=comment)
            if len(segment) == _SEGMENT_BYTES:
                self._send(_ACK, from_client=not from_client)

    def _send(
        self, flags: int, payload: bytes = b"", *, from_client: bool, comment: str = ""
    ) -> None:
        acknowledged = self._sequence[not from_client] if flags & _ACK else 0
        ends = self._ends[from_client], self._ends[not from_client]
        packet = tcp_packet(*ends, (self._sequence[from_client], acknowledged), flags, payload)
        self._sequence[from_client] += 1 if flags & (_SYN | _FIN) else len(payload)
        self._file.add(Interface.MESSAGES, packet, comment)


class MessageCapture(Part):
    def __init__(self, path: str, journal: Journal) -> None:
        self.path = path
        self._journal = journal
        self._file = CaptureFile(path)
        self._file.begin_section()
        self._connections = 0
        # By what a request and its answer have in common.
        self._unanswered: OrderedDict[object, list[_Connection]] = OrderedDict()
        self._watching = ExitStack()
        self._has_told = False
        kinds = ("request", "answer", "delivery", "pcf")
        self._watching.enter_context(journal.watching(kinds, self._take))

    async def start(self) -> None:
        self.note_failure(self._file.failure)

    async def close(self) -> None:
        self._watching.close()
        self._file.close()

    def note_failure(self, failure: str | None) -> None:
        """Also one that the relays' process has met."""
        if failure and not self._has_told:
            self._has_told = True
            summary = f"the capture {self.path} has stopped, and lacks what follows: {failure}"
            self._journal.add_ignored(summary, failed=True)

    def _take(self, entry: Entry | None) -> None:
        if entry is None or self._file.failure:
            return
        shown = msgspec.json.decode(present(entry))
        if entry.kind == "pcf":
            self._write_pcf_message(shown)
        else:
            self._write_af_message(shown)
        self._file.flush()
        self.note_failure(self._file.failure)

    def _write_af_message(self, entry: Json) -> None:
        details = entry["details"]
        key = (entry.get("session"), entry.get("afId"), details["api"], details["operation"])
        if entry["kind"] == "request":
            connection = self._connect("AF", "TSCTSF", key)
            connection.request(details["method"], details["target"], entry)
        elif entry["kind"] == "answer":
            self._waiting(key, "AF", "TSCTSF").answer(details["status"], entry, entry.get("body"))
        else:
            connection = self._connect("TSCTSF", "AF")
            connection.request("POST", _PATH_OF_URI.sub("/", details["uri"]), entry)
            connection.answer(details["status"], entry)

    def _write_pcf_message(self, entry: Json) -> None:
        word, key = entry["summary"].partition(" ")[0], (entry.get("session"), entry.get("ue"))
        if entry["to"] == "PCF":
            method, path = _PCF_REQUESTS.get(word, ("POST", _APP_SESSIONS))
            uri = entry.get("details", {}).get("uri") or path.format(entry.get("session"))
            self._connect("TSCTSF", "PCF", key).request(method, _PATH_OF_URI.sub("/", uri), entry)
        elif word in _PCF_CALLBACKS:
            connection = self._connect("PCF", "TSCTSF")
            connection.request("POST", f"/npcf-callback/v1/{word}", entry)
            connection.answer(204, entry)
        else:
            status = int(word) if re.fullmatch("[1-5][0-9][0-9]", word) else None
            self._waiting(key, "TSCTSF", "PCF").answer(status, entry, entry.get("body"))

    def _connect(self, client: str, server: str, key: object = None) -> _Connection:
        """With a key, it waits for its answer."""
        self._connections += 1
        port = _CLIENT_PORTS[self._connections % len(_CLIENT_PORTS)]
        connection = _Connection(self._file, client, server, port)
        if key:
            self._unanswered.setdefault(key, []).append(connection)
            if len(self._unanswered) > _MOST_UNANSWERED:
                self._unanswered.popitem(last=False)
        return connection

    def _waiting(self, key: object, client: str, server: str) -> _Connection:
        """A new one, for an answer that a fault gives to a request that was never sent."""
        if key not in self._unanswered:
            return self._connect(client, server)
        connection = self._unanswered[key].pop(0)
        if not self._unanswered[key]:
            del self._unanswered[key]
        return connection


def _comment(entry: Json) -> str:
    about = [
        f"{word} {entry[key]}"
        for key, word in (("session", "session"), ("ue", "UE"))
        if key in entry
    ]
    omitted = entry.get("details", {}).get("omittedBodyBytes")
    about += [f"its body of {omitted} bytes is left out"] if omitted else []
    return ", ".join([entry["summary"], *about, f"at {entry['time']} on the simulator's clock"])
