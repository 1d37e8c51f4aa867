"""`tsctsf exec`."""

import sys
from typing import Any

import click

from tsctsf.base.errors import UserError
from tsctsf.traffic.hosts.addresses import host_address, host_names
from tsctsf.traffic.hosts.launch import CannotRun, Launch, attach, become


def run_on_host(ue: str | None, server: str | None, **options: Any) -> None:
    if (ue is None) == (server is None):
        raise UserError("exec needs either --ue ADDRESS or --server ADDRESS")
    role, text = ("server", server or "") if ue is None else ("ue", ue)
    try:
        launch = Launch(role=role, address=host_address(text), **options)
    except ValueError as error:
        raise UserError(f"--{role} {text} {error}") from None
    try:
        launch = launch._replace(names=host_names(launch.names, launch.address))
    except ValueError as error:
        raise UserError(str(error)) from None
    attach(launch)
    try:
        become(launch.command)
    except CannotRun as error:
        click.echo(f"tsctsf: {error}", err=True)
        sys.exit(error.status)
