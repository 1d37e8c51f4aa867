"""`tsctsf plan`."""

import asyncio
import json
import time
from contextlib import AsyncExitStack
from pathlib import Path
from typing import Any

import click

from tsctsf.app import Application
from tsctsf.base.errors import UserError
from tsctsf.base.text import printable
from tsctsf.client.control import Address, Control, Json, Refused
from tsctsf.config.settings import THROWAWAY, Settings, make_settings
from tsctsf.config.sources import read_settings_file, with_preset
from tsctsf.documents.merge_patch import merge_patch
from tsctsf.documents.yaml_file import YamlFile
from tsctsf.network.cells import PRESETS, unknown_cell
from tsctsf.scenario.callbacks import api_of_planned, planned_request

_LIMITS = {
    "airTime": "the cell's air time",
    "delay": "the delay",
    "networkDelay": "the network's own delay",
    "errorRate": "the network's error rate",
    "presentSessions": "the sessions that are there",
    "planLimit": "the plan itself",
}
_UNITS = {
    "req5Gsdelay": " ms",
    "periodicity": " microseconds",
    "maxTscBurstSize": " bytes",
    "maxTscBurstSizeSmall": " bytes",
}


def plan_file(
    path: Path,
    network: Address | Path | None,
    cell: str | None,
    count: int | None,
    *,
    as_json: bool,
) -> bool:
    """`network` is a running simulator, or a configuration file. Returns whether `count` fit."""
    file = YamlFile(path)
    if not (written := file.data(Any)) or not isinstance(written, dict):
        raise UserError(f"{path}: must hold the body of one create, as the AF would send it")
    model = api_of_planned(written).operations["create"].body
    request = planned_request(file.data_at("", model), time.time_ns())
    question = {"request": request, "count": count, "cell": cell}
    try:
        where = network if isinstance(network, Address) else _settings(network, cell)
        answer = asyncio.run(_ask(where, question))
    except Refused as refusal:
        raise UserError(f"{path}: {refusal}") from None
    if as_json:
        click.echo(json.dumps(answer, indent=2))
    else:
        for line in _lines(answer, count):
            click.echo(printable(line))
    return count is None or bool(answer["fits"] >= count)


def _settings(config: Path | None, cell: str | None) -> Settings:
    file = read_settings_file(config)
    for remark in file.remarks:
        click.echo(printable(f"warning: {remark}"), err=True)
    data = merge_patch(file.data, THROWAWAY | {"relays": None})
    settings = make_settings(with_preset(data, cell) if cell else data, file.blame)
    if reason := unknown_cell(cell, [*dict.fromkeys([*settings.cells, *PRESETS])]):
        raise UserError(f"--cell {reason}")
    return settings


async def _ask(where: Address | Settings, question: Json) -> Json:
    async with AsyncExitStack() as stack:
        if isinstance(where, Settings):
            app = await stack.enter_async_context(Application(where, drain=False))
            where = Address(app.url, app.control_token)
        control = Control(where)
        stack.push_async_callback(control.close)
        return dict(await control.call("POST", "/plan", question))


def _lines(answer: Json, count: int | None) -> list[str]:
    fits, limit = answer["fits"], _LIMITS.get(answer["limitedBy"], answer["limitedBy"])
    ues = "1 UE fits" if fits == 1 else f"{fits:,} UEs fit"
    lines = [
        f"{ues} in cell {answer['cell']}, limited by {limit}.",
        f"One more: {answer['reason']}.",
    ]
    if count is not None and fits < count:
        if answer["offers"]:
            lines += ["", f"Any one of these would make {count:,} fit:"]
            lines += dict.fromkeys(_offer(answer, key) for key in answer["offers"])
        elif answer.get("notTried"):
            lines += ["", f"It is not known whether a single change makes {count:,} fit."]
        else:
            lines += ["", f"No single change makes {count:,} fit."]
        if answer.get("notTried"):
            lines.append(f"Not tried: {', '.join(answer['notTried'])}.")
    return lines + [f"warning: {each}" for each in answer["warnings"]]


def _offer(answer: Json, key: str) -> str:
    value, patches = answer["offers"][key], answer["patches"][key]
    if "cell" in patches:
        return "  the cell's " + " and ".join(f"{k}: {v}" for k, v in patches["cell"].items())
    if isinstance(value, dict):
        value = f"from {value['startTime']} to {value['stopTime']}"
    features = [f'{k}: "{v}"' for k, v in patches["request"].items() if k != "tscQosReq"]
    return ", with ".join([f"  {key}: {value}{_UNITS.get(key, '')}", *features])
