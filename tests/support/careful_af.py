"""An AF that does everything right on three APIs, or has one named bug; and one test of it.

    python careful_af.py ROOT tsctsf|nef|qod [BUG]

It keeps QoS for its UEs, changes it once, and replaces a session that the network ends. It uses the
standard library alone, so that it starts quickly and shares nothing with the simulator.
"""

import http.client
import itertools
import json
import sys
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import urlsplit

UES = ("10.45.0.2", "10.45.0.3")
OUTCOMES = [
    "SUCCESSFUL_RESOURCES_ALLOCATION",
    "FAILED_RESOURCES_ALLOCATION",
    "QOS_GUARANTEED",
    "QOS_NOT_GUARANTEED",
]
COLLECTIONS = {
    "tsctsf": "/ntsctsf-qos-tscai/v1/tsc-app-sessions",
    "nef": "/3gpp-as-session-with-qos/v1/fleet/subscriptions",
    "qod": "/quality-on-demand/v1/sessions",
}
KNOWN_ATTRIBUTES = {
    *("afId", "ueIpAddr", "appId", "tscQosReq", "notifUri", "evSubsc", "suppFeat"),
    *("notifCorreId", "events", "termCause", "resUri"),
}
ATTEMPTS = 8
# These wait in vain for an event, and should not take long to say so.
IMPATIENT = ("strict-notifications", "drops-early", "rejects-unknown", "forgets-terminated")


class NoAnswer(Exception):
    pass


class Refused(Exception):
    pass


def send(method, url, body=None):
    parts = urlsplit(url)
    kind = "application/merge-patch+json" if method == "PATCH" else "application/json"
    headers = {"Content-Type": kind, "Authorization": "Bearer renewed-when-refused"}
    connection = http.client.HTTPConnection(parts.netloc, timeout=20)
    try:
        target = f"{parts.path}?{parts.query}".rstrip("?")
        connection.request(method, target, body and json.dumps(body), headers)
        answer = connection.getresponse()
        return answer.status, answer.headers, json.loads(answer.read() or "null")
    except (OSError, http.client.HTTPException):
        raise NoAnswer from None
    finally:
        connection.close()


class Fleet:
    def __init__(self, root, api, bug=None):
        self.root, self.api, self.bug = root, api, bug
        self.sessions = {}
        # By a session's id or, on the TSCTSF's API, by the callback path of its create.
        self.keys, self.states, self.allocations = {}, {}, []
        self.seen_events, self.terminated, self.deleted = set(), set(), set()
        self.news = threading.Condition()
        self._numbers = itertools.count()
        fleet = self

        class Callbacks(BaseHTTPRequestHandler):
            def do_POST(self):
                body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
                with fleet.news:
                    status = fleet.on_callback(self.path, body)
                    fleet.news.notify_all()
                self.send_response(status)
                self.end_headers()

            def log_message(self, *arguments):
                pass

        self.server = ThreadingHTTPServer(("127.0.0.1", 0), Callbacks)
        threading.Thread(target=self.server.serve_forever, daemon=True).start()

    def call(self, method, url, body=None, *, after_no_answer=lambda: None):
        """`after_no_answer` may return a result, which saves the repeat."""
        for attempt in range(40 if self.bug == "no-back-off" else ATTEMPTS):
            pause = 0 if self.bug == "no-back-off" else 0.1 * 2**attempt
            try:
                status, headers, content = send(method, url, body)
            except NoAnswer:
                if result := after_no_answer():
                    return result
            else:
                if status in (307, 308):
                    url = headers["Location"]
                    continue
                if status not in (401, 429, 503):
                    return status, headers, content
                if self.bug != "ignores-retry-after":
                    pause = max(pause, int(headers.get("Retry-After", 0)))
            time.sleep(pause)
        raise Refused(f"{method} {url} keeps failing")

    def create(self, ue):
        key = f"/{next(self._numbers)}"
        callback = f"http://127.0.0.1:{self.server.server_port}{key}"
        url, body = self.root + COLLECTIONS[self.api], request_for(self.api, ue, callback)
        status, headers, content = self.call(
            "POST", url, body, after_no_answer=lambda: self.find(ue)
        )
        if status != 201:
            raise Refused(f"the create got {status}")
        location = headers["Location"]
        with self.news:
            self.sessions[ue] = location
            self.keys[location] = key if self.api == "tsctsf" else id_in(location)
            self.news.notify_all()
        if self.bug == "strict-answers":
            assert content.keys() <= KNOWN_ATTRIBUTES

    def find(self, ue):
        """A session whose answer was lost."""
        if self.api == "tsctsf" or self.bug == "creates-blindly":
            return None
        collection = self.root + COLLECTIONS[self.api]
        if self.api == "nef":
            listed = self.call("GET", collection)[2]
            found = [each["self"] for each in listed if each["ueIpv4Addr"] == ue]
        else:
            query = collection.replace("/sessions", "/retrieve-sessions")
            listed = self.call("POST", query, {"device": device(ue)})[2]
            found = [f"{collection}/{each['sessionId']}" for each in listed]
        return (201, {"Location": found[0]}, {}) if found else None

    def change(self, ue):
        location = self.sessions[ue]
        if self.state(ue) == "ended":
            raise Refused("the session has ended")
        if self.api == "qod":

            def if_extended():
                answer = self.call("GET", location)
                return answer if answer[2]["duration"] > 600 else None

            check = (lambda: None) if self.bug == "extends-blindly" else if_extended
            body = {"requestedAdditionalDuration": 60}
            status, _, _ = self.call("POST", f"{location}/extend", body, after_no_answer=check)
        else:
            status, _, _ = self.call("PATCH", location, {"tscQosReq": {"reqGbrDl": "2 Mbps"}})
        if status >= 300 or (self.bug == "demands-200" and status != 200):
            raise Refused(f"the change got {status}")

    def delete(self, location):
        request = ("POST", f"{location}/delete") if self.api == "tsctsf" else ("DELETE", location)
        self.deleted.add(location)
        if self.bug == "deletes-once":
            send(*request)
        elif not (self.bug == "forgets-terminated" and location in self.terminated):
            self.call(*request)

    def on_callback(self, path, body):
        if self.bug == "strict-notifications" and not body.keys() <= KNOWN_ATTRIBUTES:
            return 400
        if self.api == "qod":
            if body["id"] in self.seen_events:
                return 204
            self.seen_events.add(body["id"])
            key, names = body["data"]["sessionId"], [body["data"]["qosStatus"]]
        elif self.api == "nef":
            key, names = id_in(body["transaction"]), [e["event"] for e in body["eventReports"]]
        else:
            key, names = path.rpartition("/")[0], [e["event"] for e in body.get("events", [])]
        if "resUri" in body:
            self.terminated.add(body["resUri"])
            names = ["SESSION_TERMINATION"]
            if self.bug == "trusts-late-copies":
                key = self.keys[self.sessions[UES[0]]]
        if self.bug in ("rejects-unknown", "drops-early"):
            # Long enough for an answer that is on its way, and not for one that is held back.
            self.news.wait_for(lambda: key in self.keys.values(), 0.1)
            if key not in self.keys.values():
                return 404 if self.bug == "rejects-unknown" else 204
        for name in names:
            self.on_event(key, name)
        return 204

    def on_event(self, key, name):
        if name in ("SESSION_TERMINATION", "UNAVAILABLE"):
            self.states[key] = "ended"
        elif name in ("SUCCESSFUL_RESOURCES_ALLOCATION", "AVAILABLE"):
            self.states.setdefault(key, "granted")
            if key not in self.allocations or self.bug == "counts-duplicates":
                self.allocations.append(key)

    def state(self, ue):
        return self.states.get(self.keys[self.sessions[ue]])

    def wait_until(self, ue, state):
        with self.news:
            self.news.wait_for(
                lambda: self.state(ue) in (state, "ended"), 1 if self.bug in IMPATIENT else 3
            )
            assert self.state(ue) == state, f"{ue} is {self.state(ue)}, and not {state}"

    def close(self):
        """One failure must not keep the other sessions from being deleted."""
        failures = []
        if self.bug == "creates-blindly":
            return
        for location in [*self.sessions.values(), *list(self.terminated)]:
            try:
                if location not in self.deleted:
                    self.delete(location)
            except (NoAnswer, Refused) as failure:
                failures.append(failure)
        assert not failures


def id_in(location):
    return location.rpartition("/")[2]


def device(ue):
    return {"ipv4Address": {"publicAddress": ue, "privateAddress": ue}}


def request_for(api, ue, callback):
    if api == "qod":
        return {
            "device": device(ue),
            "applicationServer": {"ipv4Address": "192.0.2.10"},
            "qosProfile": "QOS_S",
            "duration": 600,
            "sink": callback,
        }
    qos = {"tscQosReq": {"reqGbrDl": "5 Mbps", "req5Gsdelay": 20}}
    if api == "nef":
        flow = {"flowId": 1, "flowDescriptions": [f"permit out ip from 192.0.2.10 to {ue}"]}
        return qos | {"ueIpv4Addr": ue, "flowInfo": [flow], "notificationDestination": callback}
    return qos | {
        "afId": "fleet",
        "ueIpAddr": {"ipv4Addr": ue},
        "appId": "motion",
        "notifUri": callback,
        "evSubsc": {"events": OUTCOMES, "notifUri": callback, "notifCorreId": "1"},
        "suppFeat": "0",
    }


def play(root, api, bug=None):
    fleet, ue = Fleet(root, api, bug), UES[0]

    def settle():
        send("POST", f"{root}/sim/v1/clock/advance", {"seconds": 0})

    try:
        for each in UES:
            fleet.create(each)
            fleet.wait_until(each, "granted")
        settle()
        assert len(fleet.allocations) == len(set(fleet.allocations))
        fleet.change(ue)
        first = fleet.sessions[ue]
        send("POST", f"{root}/sim/v1/sessions/{id_in(first)}/terminate")
        fleet.wait_until(ue, "ended")
        fleet.delete(first)
        fleet.create(ue)
        fleet.wait_until(ue, "granted")
        settle()
        assert fleet.state(ue) == "granted"
    finally:
        fleet.close()
        fleet.server.socket.close()


if __name__ == "__main__":
    play(*sys.argv[1:])
