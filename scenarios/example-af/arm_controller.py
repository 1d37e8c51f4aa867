"""A small AF: keeps QoS for a robot arm, and slows the arm down when the network cannot.

python arm_controller.py http://127.0.0.1:7777
"""

import contextlib
import json
import socket
import sys
import threading
import time
import urllib.error
import urllib.request
from http.server import BaseHTTPRequestHandler, HTTPServer
from typing import Any, Self

EVENTS = [
    "SUCCESSFUL_RESOURCES_ALLOCATION",
    "FAILED_RESOURCES_ALLOCATION",
    "QOS_GUARANTEED",
    "QOS_NOT_GUARANTEED",
]
BITS_PER_SECOND = {"full": 20e6, "half": 5e6, "stopped": 0}
SET_POINT = bytes(1000)
ATTEMPTS = 6


class ArmController:
    def __init__(self, api_root: str, ue: str = "10.45.0.2") -> None:
        self.speed = "stopped"
        self.session: str | None = None
        self.ended = threading.Event()
        self._sessions_url = f"{api_root}/ntsctsf-qos-tscai/v1/tsc-app-sessions"
        self._ue = ue
        self._reduced = False
        # A callback can overtake the answer that names its session.
        self._lock = threading.Lock()

    def __enter__(self) -> Self:
        controller = self

        class Callbacks(BaseHTTPRequestHandler):
            def do_POST(self) -> None:
                body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
                controller._on_callback(self.path, body)
                self.send_response(204)
                self.end_headers()

        self._server = HTTPServer(("127.0.0.1", 0), Callbacks)
        threading.Thread(target=self._server.serve_forever, args=[0.05], daemon=True).start()
        return self

    def __exit__(self, *exception: object) -> None:
        try:
            with self._lock:
                if self.session:
                    self._delete(self.session)
        finally:
            self._server.shutdown()
            self._server.server_close()

    def request_qos(self) -> None:
        callback = f"http://127.0.0.1:{self._server.server_port}"
        request = {
            "afId": "arm-controller",
            "ueIpAddr": {"ipv4Addr": self._ue},
            "appId": "motion",
            "tscQosReq": {"reqGbrDl": "20 Mbps", "req5Gsdelay": 10},
            "altQosReqs": [{"altQosParamSetRef": "half-speed", "pdb": 40}],
            "notifUri": callback,
            "evSubsc": {"events": EVENTS, "notifUri": callback, "notifCorreId": "arm"},
            "suppFeat": "0",
        }
        with self._lock:
            self.session = _send("POST", self._sessions_url, request)

    def stream(self, arm: tuple[str, int], seconds: float) -> None:
        """Send the arm its set-points over UDP, as many as its speed takes."""
        count = int(BITS_PER_SECOND[self.speed] * seconds / 8 / len(SET_POINT))
        started = time.monotonic()
        with socket.socket(type=socket.SOCK_DGRAM) as sock:
            for number in range(count):
                time.sleep(max(0, started + seconds * number / count - time.monotonic()))
                sock.sendto(SET_POINT, arm)

    def _on_callback(self, path: str, body: dict[str, Any]) -> None:
        with self._lock:
            if path == "/terminate":
                # It may be a copy, or concern a session whose answer was lost.
                self._delete(body["resUri"])
            elif self.session:
                for event in body["events"]:
                    self._on_event(event)

    def _delete(self, session: str) -> None:
        is_current = session == self.session
        if is_current:
            self.speed = "stopped"
        try:
            _send("POST", f"{session}/delete")
        except urllib.error.HTTPError as error:
            if error.code != 404:  # Which means that it is gone already.
                raise
        if is_current:
            self.session = None
            self.ended.set()

    def _on_event(self, event: dict[str, Any]) -> None:
        if event.get("appliedQosRef") == "half-speed":
            # Settle for less, so that the arm does not change pace with every gust of traffic.
            self.speed, self._reduced = "half", True
            patch = {"tscQosReq": {"reqGbrDl": "5 Mbps", "req5Gsdelay": 40}, "altQosReqs": None}
            # If the network refuses, the alternative still applies.
            with contextlib.suppress(OSError):
                _send("PATCH", str(self.session), patch)
        elif event["event"] in ("SUCCESSFUL_RESOURCES_ALLOCATION", "QOS_GUARANTEED"):
            self.speed = "half" if self._reduced else "full"
        else:
            self.speed = "stopped"


def _send(method: str, url: str, body: object = None) -> str:
    """Returns the answer's Location. It follows redirects, and repeats what may yet succeed."""
    for attempt in range(ATTEMPTS - 1):
        pause = 0.1 * 2**attempt
        try:
            return _send_once(method, url, body)
        except urllib.error.HTTPError as error:
            if error.code in (307, 308):
                url, pause = error.headers["Location"], 0
            elif error.code in (429, 503):
                pause = max(pause, int(error.headers.get("Retry-After", 0)))
            else:
                raise
        except OSError:
            # No answer came. If a create's was lost, this API has no way to find its session.
            pass
        time.sleep(pause)
    return _send_once(method, url, body)


def _send_once(method: str, url: str, body: object) -> str:
    kind = "application/merge-patch+json" if method == "PATCH" else "application/json"
    data = None if body is None else json.dumps(body).encode()
    request = urllib.request.Request(url, data, {"Content-Type": kind}, method=method)
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with direct.open(request, timeout=5) as answer:
        return str(answer.headers["Location"])


def main(api_root: str = "http://127.0.0.1:7777") -> None:
    with ArmController(api_root) as arm:
        while arm.session is None:
            try:
                arm.request_qos()
            except OSError as error:
                print(f"no session yet: {error}", file=sys.stderr)
                time.sleep(0.5)
        arm.ended.wait()


if __name__ == "__main__":
    main(*sys.argv[1:])
