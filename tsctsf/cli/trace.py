"""`tsctsf trace`."""

import asyncio
from collections.abc import Iterable

import click

from tsctsf.base.errors import UserError
from tsctsf.cli.progress import how_far, show_progress
from tsctsf.cli.signals import interrupt_at_sigterm
from tsctsf.client.control import Address, Control
from tsctsf.client.replay import replay, whom
from tsctsf.network.addresses import canonical_address
from tsctsf.traces.trace import Trace


def pairs_of(options: Iterable[str], flag: str, form: str) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for option in options:
        name, mark, value = (part.strip() for part in option.partition("="))
        if not (name and mark):
            raise UserError(f"{flag} must be {form}, not {option}")
        if name in pairs:
            raise UserError(f"{flag} gives {name} twice")
        pairs[name] = value
    return pairs


def address_of_ue(text: str) -> str:
    try:
        return canonical_address(text)
    except ValueError as error:
        raise UserError(f"--ue {error}") from None


def play_trace(trace: Trace, address: Address, ue: str | None, speed: float | None) -> bool:
    """Returns whether it was played to its end."""
    played = 0

    async def play() -> None:
        nonlocal played
        interrupt_at_sigterm()
        control = Control(address)
        try:
            with show_progress(trace) as show:
                async for played in replay(control, trace, whom(ue), speed):
                    show(played)
        finally:
            await control.close()

    target = f"UE {ue}" if ue else "the default conditions"
    click.secho(f"\nplaying on {target} at {address.url}; Ctrl-C stops", dim=True, err=True)
    try:
        asyncio.run(play())
    except KeyboardInterrupt:
        click.echo(
            f"stopped after about {how_far(trace, played)}; the last conditions stay", err=True
        )
        return False
    click.echo(f"played {how_far(trace, played)}; the last conditions stay", err=True)
    return True
