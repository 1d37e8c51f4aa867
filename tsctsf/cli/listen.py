"""`tsctsf listen`."""

import asyncio
import contextlib
import json
import sys
from datetime import datetime
from pathlib import Path

import click
import msgspec

from tsctsf.base.outlet import Outlet
from tsctsf.base.text import printable
from tsctsf.cli.signals import stop_request
from tsctsf.cli.url_file import UrlFile
from tsctsf.client.sink import Received, Sink
from tsctsf.notify.reports import describe_report, reports_in


def listen_until_stopped(
    host: str, port: int, status: int, url_path: Path | None, *, as_json: bool
) -> None:
    asyncio.run(_listen(host, port, status, UrlFile(url_path) if url_path else None, as_json))


async def _listen(
    host: str, port: int, status: int, url_file: UrlFile | None, as_json: bool
) -> None:
    stop, loop = stop_request(), asyncio.get_running_loop()

    def end_like_a_filter() -> None:
        with contextlib.suppress(RuntimeError):  # The loop has ended already.
            loop.call_soon_threadsafe(stop.set)

    output, remarks = Outlet(sys.stdout, end_like_a_filter), Outlet(sys.stderr)
    bold = output.isatty()
    sink = Sink(lambda each: output.write(_json(each) if as_json else _lines(each, bold)), status)
    await sink.start(host, port)
    remarks.write(f"Listening for callbacks on {sink.url} (any path, HTTP/1.1 or HTTP/2)\n")
    with url_file.holding(sink.url) if url_file else contextlib.nullcontext():
        await stop.wait()
    await sink.close()
    output.drain()
    if lost := output.take_lost():
        remarks.write(f"tsctsf: standard output did not take everything; lines lost: {lost}\n")


def _json(received: Received) -> str:
    text = msgspec.json.encode(received).decode()
    # Escaped, it is JSON in whatever encoding the output has.
    return (text if text.isascii() else json.dumps(json.loads(text), separators=(",", ":"))) + "\n"


def _lines(received: Received, bold: bool) -> str:
    now = datetime.now().strftime("%H:%M:%S.%f")[:-3]
    reports = [describe_report(each) for each in reports_in(None, received.body)]
    events = [printable(line) for line in reports or [str(received.body)]]
    return "".join(
        f"{now}  {printable(received.path)}  {click.style(event, bold=True) if bold else event}\n"
        for event in events
    )
