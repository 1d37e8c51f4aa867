"""`tsctsf listen`."""

import asyncio
from datetime import datetime

import click
import msgspec

from tsctsf.cli.signals import stop_request
from tsctsf.client.reports import describe_report, reports_in
from tsctsf.client.sink import Received, Sink
from tsctsf.text import printable


def listen_until_stopped(host: str, port: int, status: int, *, as_json: bool) -> None:
    asyncio.run(_listen(Sink(_print_json if as_json else _print_lines, status), host, port))


async def _listen(sink: Sink, host: str, port: int) -> None:
    stop = stop_request()
    await sink.start(host, port)
    click.echo(f"Listening for callbacks on {sink.url} (any path, HTTP/1.1 or HTTP/2)", err=True)
    await stop.wait()
    await sink.close()


def _print_json(received: Received) -> None:
    click.echo(msgspec.json.encode(received))


def _print_lines(received: Received) -> None:
    now = datetime.now().strftime("%H:%M:%S.%f")[:-3]
    lines = [describe_report(each) for each in reports_in(received.body)]
    for line in lines or [str(received.body)]:
        event = click.style(printable(line), bold=True)
        click.echo(f"{now}  {printable(received.path)}  {event}")
