"""The `tsctsf` command. Each subcommand imports what it needs only when it runs."""

import os
import sys
from pathlib import Path
from typing import Any

import click

from tsctsf.errors import UserError
from tsctsf.text import printable
from tsctsf.version import __version__

UNUSABLE_INPUT = 2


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


@main.command()
@click.option("--config", type=Path, metavar="FILE", envvar="TSCTSF_CONFIG", help="A YAML file.")
@click.option("--host", metavar="ADDRESS", help="Where to listen.  [default: 127.0.0.1]")
@click.option("--port", metavar="PORT", help="0 takes any free one.  [default: 7777]")
@click.option("--db", metavar="PATH", help="An SQLite file, or :memory:.  [default: tsctsf.db]")
@click.option("--api-root", metavar="URL", help="How others reach this simulator.")
@click.option("--clock", metavar="real|manual", help="A manual clock moves only when advanced.")
@click.option("--strict/--no-strict", default=None, help="Refuse every request with a finding.")
@click.option("--log-level", metavar="debug|info|warning|error")
@click.option("--log-format", metavar="console|json")
def serve(config: Path | None, **flags: str | bool | None) -> None:
    """Run the simulator.

    Flags beat TSCTSF_* variables, which beat the configuration file.
    """
    from tsctsf.cli.serve import serve_until_stopped
    from tsctsf.config import load_settings

    given = {
        "--" + name.replace("_", "-"): str(value)
        for name, value in flags.items()
        if value is not None
    }
    serve_until_stopped(load_settings(config, os.environ, given))


@main.command()
@click.option("--host", default="127.0.0.1", show_default=True, metavar="ADDRESS")
@click.option("--port", default=9000, show_default=True, type=click.IntRange(0, 65535))
@click.option(
    "--status", default=204, show_default=True, type=click.IntRange(200, 599), help="The answer."
)
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object per callback.")
def listen(host: str, port: int, status: int, as_json: bool) -> None:
    """Stand in for an AF's callback server, and print what arrives."""
    from tsctsf.cli.listen import listen_until_stopped

    listen_until_stopped(host, port, status, as_json=as_json)


@main.command()
def demo() -> None:
    """Play the main story over real HTTP, and explain it."""
    from tsctsf.cli.demo import play_demo

    play_demo()
