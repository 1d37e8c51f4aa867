"""What a test waits for. A process of its own, since it runs on the earlier release too.

It prints one result as JSON for each line that it reads.
"""

import hashlib
import json
import logging
import sys
import time

import requests
from pytest_httpserver import HTTPServer

from tests.bench.load import SESSIONS, body, monitored
from tsctsf import Simulator


def _create(url, content):
    headers = {"Content-Type": "application/json"}
    answer = requests.post(url.removesuffix("/") + SESSIONS, content, headers=headers, timeout=5)
    assert answer.status_code == 201


def simulator():
    started = time.perf_counter()
    with Simulator() as tsctsf:
        _create(tsctsf.url, body(tsctsf.callback_url))
    return time.perf_counter() - started


def stub():
    started, content = time.perf_counter(), body("http://127.0.0.1:9000")
    with HTTPServer(host="127.0.0.1") as server:
        server.expect_request(SESSIONS).respond_with_data(content, 201)
        _create(server.url_for("/"), content)
    return time.perf_counter() - started


def day(db):
    """The seconds, and a digest of what was delivered at which instant."""
    limits = {"journalEntries": 100_000, "journalBytes": 2**28}
    with Simulator(db=db, clockStart="2030-01-01T00:00:00Z", limits=limits) as tsctsf:
        tsctsf.set_network(delayDlMs=5, jitterMs=3)
        _create(tsctsf.url, monitored(tsctsf.callback_url, repFreqs=["PERIODIC"], repPeriod=10))
        started = time.perf_counter()
        tsctsf.advance("24h")
        seconds = time.perf_counter() - started
        sent = [(e["time"], e["body"]) for e in tsctsf.journal() if e["kind"] == "delivery"]
        assert len(sent) == len(tsctsf.callbacks()) == 8640
    return seconds, hashlib.sha256(json.dumps(sent).encode()).hexdigest()


if __name__ == "__main__":
    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    for line in sys.stdin:
        name, *arguments = line.split()
        print(json.dumps(globals()[name](*arguments)), flush=True)
