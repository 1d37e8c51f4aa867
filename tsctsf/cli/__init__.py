"""The `tsctsf` command. Each subcommand imports what it needs only when it runs.

Start with `serve.py`; the flags of every command are below.
"""

import io
import os
import sys
from pathlib import Path
from typing import Any

import click

from tsctsf.base.errors import UserError
from tsctsf.base.text import printable
from tsctsf.cli.start import collect_rarely, lean_start
from tsctsf.version import __version__

FAILED = 1
UNUSABLE_INPUT = 2
INTERRUPTED = 130


class _Commands(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except UserError as error:
            click.echo(f"tsctsf: {printable(str(error))}", err=True)
            sys.exit(UNUSABLE_INPUT)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="tsctsf")
def main() -> None:
    """A 5G TSCTSF simulator to test application functions against."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")


_PCAP_HELP = "Capture the messages and the real packets, for Wireshark."
_url_file = click.option(
    "--url-file", type=Path, metavar="FILE", help="Write the URL to this file, once it is ready."
)


@main.command()
@click.option("--config", type=Path, metavar="FILE", envvar="TSCTSF_CONFIG", help="A YAML file.")
@click.option("--host", metavar="ADDRESS", help="Where to listen.  [default: 127.0.0.1]")
@click.option("--port", metavar="PORT", help="0 takes any free one.  [default: 7777]")
@_url_file
@click.option("--db", metavar="PATH", help="An SQLite file, or :memory:.  [default: tsctsf.db]")
@click.option("--pcap", metavar="FILE", help=_PCAP_HELP)
@click.option("--api-root", metavar="URL", help="How others reach this simulator.")
@click.option("--clock", metavar="real|manual", help="A manual clock moves only when advanced.")
@click.option("--cell", metavar="midband|urllc|NAME", help="Put every UE in one shared cell.")
@click.option(
    "--relay",
    "relays",
    multiple=True,
    metavar="UE:PORT:HOST:PORT",
    help="Pass UDP and TCP from PORT to HOST:PORT through this UE's link.",
)
@click.option("--strict/--no-strict", default=None, help="Refuse every request with a finding.")
@click.option("--nrf", metavar="URL", help="Register with this NRF.")
@click.option("--pcf", metavar="URL|discover", help="Ask a real PCF, not the mock one.")
@click.option("--bsf", metavar="URL", help="Ask the real PCF that this BSF names.")
@click.option("--scp", metavar="URL", help="Reach the BSF and the PCF through this SCP.")
@click.option("--flavour", metavar="standard|open5gs|free5gc|oai", help="The core's quirks.")
@click.option("--log-level", metavar="debug|info|warning|error")
@click.option("--log-format", metavar="console|json")
def serve(
    config: Path | None, url_file: Path | None, relays: tuple[str, ...], **flags: str | bool | None
) -> None:
    """Run the simulator.

    Flags beat TSCTSF_* variables, which beat the configuration file.
    """
    with lean_start():
        from tsctsf.cli.serve import serve_until_stopped
        from tsctsf.config.sources import load_settings, stray_variables

    given = {
        "--" + name.replace("_", "-"): str(value)
        for name, value in flags.items()
        if value is not None
    }
    warnings = list(stray_variables(os.environ))
    settings = load_settings(config, os.environ, given, relays, warnings.append)
    if url_file and url_file.resolve() in (
        Path(settings.db).resolve(),
        config and config.resolve(),
    ):
        raise UserError("--url-file would overwrite the database or the configuration")
    serve_until_stopped(settings, warnings, url_file)


@main.command()
@click.option("--host", default="127.0.0.1", show_default=True, metavar="ADDRESS")
@click.option("--port", default=9000, show_default=True, type=click.IntRange(0, 65535))
@click.option(
    "--status", default=204, show_default=True, type=click.IntRange(200, 599), help="The answer."
)
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object per callback.")
@_url_file
def listen(host: str, port: int, status: int, url_file: Path | None, as_json: bool) -> None:
    """Stand in for an AF's callback server, and print what arrives."""
    from tsctsf.cli.listen import listen_until_stopped

    listen_until_stopped(host, port, status, url_file, as_json=as_json)


@main.command()
@click.argument("story", required=False, type=click.Choice(["traffic"], case_sensitive=False))
def demo(story: str | None) -> None:
    """Play the main story over real HTTP, and explain it.

    With `traffic`, a real stream gets its QoS and loses it again.
    """
    from tsctsf.cli.demo import play_demo
    from tsctsf.cli.demo_traffic import play_traffic_demo

    (play_traffic_demo if story else play_demo)()


_token = click.option(
    "--token", envvar="TSCTSF_CONTROL_TOKEN", show_envvar=True, help="For the control API."
)
_url = click.option(
    "--url",
    default="http://127.0.0.1:7777",
    show_default=True,
    envvar="TSCTSF_URL",
    show_envvar=True,
    metavar="URL",
)


def _url_of_this_run() -> str | None:
    """`explore` sets it for its command."""
    return os.environ.get("TSCTSF_URL") or None


@main.command()
@click.argument("paths", nargs=-1, required=True, type=Path, metavar="PATH...")
@click.option("--url", metavar="URL", help="Use this running simulator, not one of its own.")
@click.option(
    "--port",
    type=click.IntRange(1, 65535),
    help="The port of the runner's simulator, for a live AF.",
)
@click.option("--junit", type=Path, metavar="FILE", help="Write a JUnit XML report.")
@click.option("--html", type=Path, metavar="FILE", help="Write the report, as one HTML file.")
@click.option("--pcap", type=Path, metavar="FILE", help=_PCAP_HELP)
@click.option("--callback-url", metavar="URL", help="Where that simulator reaches this machine.")
@click.option("--allow-exec", is_flag=True, help="Let the files run programs, as you.")
@_token
def run(
    paths: tuple[Path, ...],
    url: str | None,
    port: int | None,
    junit: Path | None,
    html: Path | None,
    pcap: Path | None,
    callback_url: str | None,
    allow_exec: bool,
    token: str | None,
) -> None:
    """Play scenario files, or folders of them.

    Exits with 0 when they pass, 1 when one fails or checks nothing, and 2 for unusable input.
    """
    collect_rarely()
    from tsctsf.cli.progress import show_progress
    from tsctsf.cli.remote import address_of, base_url
    from tsctsf.cli.run import run_files, say_not_its_turn, say_waiting
    from tsctsf.scenario.runner import Venue

    if url and port:
        raise UserError("--port is for the runner's own simulator; give --port or --url, not both")
    if not port:
        url = url or _url_of_this_run()
    if url and pcap:
        raise UserError("--pcap is for the runner's own simulator; give it to that `tsctsf serve`")
    address = address_of(url, token) if url else None
    callback = base_url(callback_url, "--callback-url") if callback_url else None
    venue = Venue(
        address,
        port or 0,
        callback,
        show_progress,
        say_waiting,
        allow_exec,
        say_not_its_turn,
        str(pcap.expanduser()) if pcap else None,
    )
    if not run_files(list(paths), venue, junit, html):
        sys.exit(FAILED)


@main.command(context_settings={"allow_interspersed_args": False})
@click.option("--all", "every_message", is_flag=True, help="Strike every message, not the first.")
@click.option("--only", metavar="CASE", help="Run this case alone, and show the command's output.")
@click.option("--ignore", multiple=True, metavar="RULE", help="Let this rule fail nothing.")
@click.option("--config", type=Path, metavar="FILE", help="The simulator's settings.")
@click.option("--port", type=click.IntRange(1, 65535), metavar="PORT", help="A fixed port.")
@click.option(
    "--jobs",
    default=1,
    type=click.IntRange(1, 64),
    metavar="N",
    help="Cases at once.  [default: 1]",
)
@click.option(
    "--timeout",
    type=click.FloatRange(0, 86_400, min_open=True),
    metavar="SECONDS",
    help="Stop a run after this long.  [default: 60]",
)
@click.option("--json", type=Path, metavar="FILE", help="Write each case's outcome and conduct.")
@click.option("--junit", type=Path, metavar="FILE", help="Write a JUnit XML report.")
@click.option("--html", type=Path, metavar="FILE", help="Write each bug's sequence diagram.")
@click.argument("command", nargs=-1, required=True, metavar="-- COMMAND...")
def explore(**options: Any) -> None:
    """Find an AF's bugs: replay one passing test under each fault that could strike it.

    The simulator's root is in TSCTSF_URL, and replaces {url} in the command. Exits with 0 for no
    bug, 1 for a bug, and 2 if the test fails with no fault, sends no request, or no fault struck.
    """
    collect_rarely()
    from tsctsf.cli.explore import ExploreOptions, explore_command
    from tsctsf.conduct.rules.catalogue import require_rule_ids

    require_rule_ids(options["ignore"], "--ignore")
    try:
        if not explore_command(ExploreOptions(**options)):
            sys.exit(FAILED)
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)


@main.command("exec", context_settings={"allow_interspersed_args": False})
@click.option("--ue", metavar="ADDRESS", help="Run as this UE: IPv4, IPv6, or a MAC address.")
@click.option("--server", metavar="ADDRESS", help="Run in the data network, at this address.")
@click.option(
    "--name",
    "names",
    multiple=True,
    metavar="NAME",
    help="This name then resolves to this host, from every host.",
)
@click.option(
    "--host-port",
    "host_ports",
    multiple=True,
    type=click.IntRange(1, 65535),
    metavar="PORT",
    help="Inside, 127.0.0.1:PORT leads to this machine's; for a UE, over its link.",
)
@click.option(
    "--publish",
    multiple=True,
    type=click.IntRange(1, 65535),
    metavar="PORT",
    help="This machine's 127.0.0.1:PORT leads to that port inside, unshaped.",
)
@_url
@_token
@click.option(
    "--token-file", type=click.Path(exists=True, dir_okay=False, path_type=Path), hidden=True
)
@click.argument("command", nargs=-1, required=True, metavar="-- COMMAND...")
def exec_(ue: str | None, server: str | None, token_file: Path | None, **launch: Any) -> None:
    """Run an unchanged program on the simulated network, with no other way out.

    It needs Linux, and no root. Exits as the command does; with 2 if that could not be attached.
    """
    from tsctsf.cli.exec import run_on_host

    if token_file:
        launch["token"] = token_file.read_text()
    run_on_host(ue, server, **launch)


@main.command()
@click.argument("paths", nargs=-1, required=True, type=Path, metavar="FILE...")
def check(paths: tuple[Path, ...]) -> None:
    """Validate scenario and configuration files, without running them."""
    from tsctsf.cli.run import check_files

    check_files(list(paths))


@main.command()
@_url
@click.option("-o", "--output", type=Path, metavar="FILE", help="[default: standard output]")
@click.option("--af-id", metavar="ID", help="Leave the other AFs out.")
@click.option("--force", is_flag=True, help="Replace the file if it exists.")
@_token
def record(
    url: str, output: Path | None, af_id: str | None, force: bool, token: str | None
) -> None:
    """Turn a running simulator's journal into a scenario, and check that it replays."""
    from tsctsf.cli.record import record_scenario
    from tsctsf.cli.remote import address_of

    if output and output.exists() and not force:
        raise UserError(f"{output}: exists already; --force replaces it")
    if not record_scenario(address_of(url, token), af_id, output):
        sys.exit(FAILED)


@main.command()
@click.argument("file", type=Path)
@click.option(
    "--column",
    multiple=True,
    metavar="KEY=HEADER[:UNIT]",
    help="Take time, capacityDl, delayUl, rtt, cell... from a column, by header or number.",
)
@click.option("--where", multiple=True, metavar="HEADER=VALUE", help="Take only these rows.")
@click.option("--json", "as_json", is_flag=True, help="Print the report as JSON.")
@click.option("--url", metavar="URL", help="Play it on this running simulator.")
@click.option(
    "--ue", metavar="ADDRESS", help="Play it on this UE, and not on the default conditions."
)
@click.option(
    "--speed",
    type=float,
    metavar="FACTOR",
    help=(
        "Play it this many times faster than real time.  [default: 1; on a manual clock, as fast"
        " as it goes]"
    ),
)
@_token
def trace(
    file: Path,
    column: tuple[str, ...],
    where: tuple[str, ...],
    as_json: bool,
    url: str | None,
    ue: str | None,
    speed: float | None,
    token: str | None,
) -> None:
    """Say how a measured file is read, and play it.

    G-NetTrack, Mahimahi, ping, iperf3, irtt and delay histograms are read as they are, and any
    other table once its columns are mapped.
    """
    from tsctsf.cli.remote import address_of
    from tsctsf.cli.trace import address_of_ue, pairs_of, play_trace
    from tsctsf.cli.trace_report import report
    from tsctsf.client.replay import require_speed
    from tsctsf.traces.reading import read_trace

    url = url or _url_of_this_run()
    if url is None and (ue, speed) != (None, None):
        raise UserError("--ue and --speed are for playing, so they need --url")
    require_speed(speed, "--speed")
    address = None if url is None else address_of(url, token)
    ue = None if ue is None else address_of_ue(ue)
    columns = pairs_of(column, "--column", "KEY=HEADER[:UNIT]")
    read = read_trace(file, columns, pairs_of(where, "--where", "HEADER=VALUE"))
    report(str(file), read, as_json=as_json)
    if address and not play_trace(read, address, ue, speed):
        sys.exit(INTERRUPTED)


@main.command()
@click.argument("file", type=Path)
@click.option("--count", type=click.IntRange(1), metavar="N", help="How many UEs should fit.")
@click.option("--cell", metavar="midband|urllc|NAME", help="A preset, or a cell of the network.")
@click.option("--config", type=Path, metavar="FILE", help="Take the network from this file.")
@click.option("--url", metavar="URL", help="Ask this running simulator, beside its sessions.")
@click.option("--json", "as_json", is_flag=True, help="Print the answer as JSON.")
@_token
def plan(
    file: Path,
    count: int | None,
    cell: str | None,
    config: Path | None,
    url: str | None,
    as_json: bool,
    token: str | None,
) -> None:
    """Say how many UEs fit in a cell if each sends the request in FILE, and what limits them.

    Exits with 1 if fewer than --count fit, and then offers changes with which they would.
    """
    from tsctsf.cli.plan import plan_file
    from tsctsf.cli.remote import address_of

    if url and config:
        raise UserError(
            "--config describes a network, and --url names a running one; give only one of them"
        )
    if not config:
        url = url or _url_of_this_run()
    network = address_of(url, token) if url else config
    if not plan_file(file, network, cell, count, as_json=as_json):
        sys.exit(FAILED)


@main.command()
@click.argument("kind", type=click.Choice(["scenario", "config"], case_sensitive=False))
def schema(kind: str) -> None:
    """Print the JSON Schema of a kind of file, for editors."""
    from tsctsf.scenario.schemas import schema_text

    click.echo(schema_text(kind))


@main.command()
def scenarios() -> None:
    """Print the folder of the scenarios that come with the simulator."""
    package = Path(__file__).parents[1]
    in_wheel = package / "scenarios"
    click.echo(in_wheel if in_wheel.is_dir() else package.parent / "scenarios")
