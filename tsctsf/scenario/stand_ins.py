"""On a shared simulator, a scenario plays with other names where its own are in use."""

import dataclasses
import secrets
from collections.abc import Iterator
from typing import Any

from tsctsf.client.control import Control, segment
from tsctsf.declarations.catalogue import APIS
from tsctsf.network.addresses import canonical_address, is_ipv6, is_mac
from tsctsf.scenario.control_steps import CONTROL_STEPS
from tsctsf.scenario.model import Scenario, Step, Unplayable

# The attributes that hold each kind of name: those of the control API, then those of each API.
_AF_KEYS = ("afId", "allowedAfs", *(api.af_key for api in APIS.values() if api.af_key))
_UE_KEYS = ("ue", "ues", *(key for api in APIS.values() for key in api.name_keys.ue_addresses))
_PROFILE_KEYS = (
    *("qosProfiles", "name"),
    *(key for api in APIS.values() for key in api.name_keys.qos_profiles),
)
_CELL_KEYS = ("cells", "cell", *(key for api in APIS.values() for key in api.name_keys.cells))
_IDENTITY_KEYS = (
    *("ue", "supi", "gpsi", "groups"),
    *(key for api in APIS.values() for key in api.name_keys.ue_identities),
)
_BARE_IDENTITY_KEYS = [each for api in APIS.values() for each in api.name_keys.bare_identities]
_SECTIONS = ("cells", "ues", "qosProfiles", "ptpCapForUes", "ptpCapForGpsis")

Renames = dict[tuple[str, str], str]


def af_ids_in(scenario: Scenario) -> set[str]:
    steps = [
        step.args
        for step in scenario.steps
        if step.kind in ("create", "list", "retrieve", "awaitSession")
    ]
    return {text for key, text in _texts(steps) if key in _AF_KEYS}


def addresses_in(data: Any) -> list[str]:
    found = (_address(text) for key, text in _texts(data) if key in _UE_KEYS)
    return list(dict.fromkeys(filter(None, found)))


def names_in(scenario: Scenario) -> set[str]:
    """Those that can be replaced, each after the word for its kind."""
    by_kind = {
        "af": af_ids_in(scenario),
        "ue": _ues_of(scenario),
        "profile": _profiles_of(scenario),
        "cell": _cells_of(scenario),
        "relay": _relays_of(scenario),
    }
    return {f"{kind} {name}" for kind, names in by_kind.items() for name in names}


def identities_in(scenario: Scenario) -> set[str]:
    """A request for a GPSI or a group would take in another run's UEs that have it too."""
    own = [*scenario.settings.get("ues", {}).values(), [step.args for step in scenario.steps]]
    return {text for key, text in _texts(own) if key in ("supi", "gpsi", "groups")}


def _ues_of(scenario: Scenario) -> list[str]:
    return addresses_in([scenario.settings, [step.args for step in scenario.steps]])


def _profiles_of(scenario: Scenario) -> list[str]:
    return sorted(
        {*_names_on(scenario, "/qos-profiles/"), *scenario.settings.get("qosProfiles", {})}
    )


def _cells_of(scenario: Scenario) -> list[str]:
    return sorted({*_names_on(scenario, "/cells/"), *scenario.settings.get("cells", {})})


def _relays_of(scenario: Scenario) -> list[str]:
    return sorted({step.args["name"] for step in scenario.steps if step.kind == "addRelay"})


def _names_on(scenario: Scenario, path: str) -> set[str]:
    return {step.args["name"] for step in scenario.steps if _is_on(step, path)}


async def with_stand_ins(
    scenario: Scenario, control: Control, held: set[str]
) -> tuple[Scenario, list[str]]:
    """`held` are the names of other runs. Also returns a note for each name that was replaced."""

    async def in_use(**query: str) -> bool:
        return bool((await control.call("GET", "/sessions", limit=1, **query))["total"])

    taken: list[tuple[tuple[str, ...], str, str]] = []
    suffix, has_sessions = secrets.token_hex(3), await in_use()
    for af_id in sorted(af_ids_in(scenario)):
        if (
            f"af {af_id}" in held
            or await in_use(afId=af_id)
            or await control.items("/faults", afId=af_id)
        ):
            taken.append((_AF_KEYS, af_id, f"{af_id}-{suffix}"))
    for address in _ues_of(scenario):
        if f"ue {address}" in held or (has_sessions and await in_use(ue=address)):
            taken.append((_UE_KEYS, address, _spare_address(address)))
    changed, defined = (
        _names_on(scenario, "/qos-profiles/"),
        scenario.settings.get("qosProfiles", {}),
    )
    for name in _profiles_of(scenario):
        found = has_sessions and await control.find(f"/qos-profiles/{segment(name)}")
        differs = name in changed or found != {"name": name, **defined[name]}
        if f"profile {name}" in held or (found and differs):
            taken.append((_PROFILE_KEYS, name, f"{name}-{suffix}"))
    for keys, old, _ in taken:
        if keys is not _AF_KEYS and (await control.call("GET", "/core"))["remotePcf"]:
            raise Unplayable(
                f"{old} is in use there, and the lab's PCF would not know a replacement;"
                " delete the sessions that use it, or use another"
            )
    for name in _cells_of(scenario):
        if f"cell {name}" in held or await control.find(f"/cells/{segment(name)}"):
            taken.append((_CELL_KEYS, name, f"{name}-{suffix}"))
    for name in _relays_of(scenario):
        if f"relay {name}" in held or await control.find(f"/relays/{segment(name)}"):
            taken.append((("relay",), name, f"{name[:57]}-{suffix}"))
    for name in await _identities_in_use(scenario, control, {old for _, old, _ in taken}):
        taken.append((_IDENTITY_KEYS, name, _spare_identity(name)))
    renames = {(key, old): new for keys, old, new in taken for key in keys}
    for key, prefix in _BARE_IDENTITY_KEYS:
        for _, old, new in taken:
            if old.startswith(prefix):
                renames[key, old.removeprefix(prefix)] = new.removeprefix(prefix)
    steps = [_renamed(step, renames) for step in scenario.steps]
    notes = [f"{old} is in use there, so {new} stands in for it" for _, old, new in taken]
    return _replace(scenario, settings=_rename(scenario.settings, renames), steps=steps), notes


async def _identities_in_use(scenario: Scenario, control: Control, replaced: set[str]) -> list[str]:
    """Some APIs find UEs by identity, and would take in another user's with the same."""
    steps = [step.args for step in scenario.steps]
    by_identity = [api.name for api in APIS.values() if api.finds_ues_by_identity]
    if not any(key == "api" and text in by_identity for key, text in _texts(steps)):
        return []
    names = identities_in(scenario)
    addresses = set(addresses_in([scenario.settings, steps])) - replaced
    others = [ue for ue in await control.items("/ues") if ue["address"] not in addresses]
    return sorted(names & {text for key, text in _texts(others) if key in _IDENTITY_KEYS})


_replace = dataclasses.replace


def _is_on(step: Step, path: str) -> bool:
    """Whether it is a control operation on one of the resources below this path."""
    return step.kind in CONTROL_STEPS and CONTROL_STEPS[step.kind].path.startswith(path)


def _renamed(step: Step, renames: Renames) -> Step:
    """What `name` names depends on the step."""
    if step.trace and (cells := step.trace.series.get("cell")):
        series = step.trace.series | {"cell": _rename(cells, renames, "cell")}
        step = _replace(step, trace=_replace(step.trace, series=series))
    if _is_on(step, "/cells/"):
        return _replace(
            step, args=step.args | {"name": _rename(step.args["name"], renames, "cell")}
        )
    if step.kind.endswith("Relay"):
        name = _rename(step.args["name"], renames, "relay")
        return _replace(step, args=_rename(step.args, renames) | {"name": name})
    return step if step.kind == "removeFault" else _replace(step, args=_rename(step.args, renames))


def _texts(data: Any, key: str = "") -> Iterator[tuple[str, str]]:
    """Every string, with the key that it stands under."""
    if isinstance(data, str):
        yield key, data
    elif isinstance(data, list):
        for each in data:
            yield from _texts(each, key)
    elif isinstance(data, dict):
        for name, value in data.items():
            yield from [(key, name)] if key in _SECTIONS else _texts(value, name)


def _rename(data: Any, renames: Renames, key: str = "") -> Any:
    if isinstance(data, str) and key == "flowDescriptions":
        words = (word.partition("/") for word in data.split(" "))
        return " ".join(_rename(word, renames, "ue") + slash + bits for word, slash, bits in words)
    if isinstance(data, str) and key == "ipv6Prefix":
        address, slash, length = data.partition("/")
        return _rename(address, renames, "ue") + slash + length
    if isinstance(data, str):
        return renames.get((key, (key in _UE_KEYS and _address(data)) or data), data)
    if isinstance(data, list):
        return [_rename(each, renames, key) for each in data]
    if not isinstance(data, dict):
        return data
    if key in _SECTIONS:
        return {_rename(name, renames, key): _rename(v, renames) for name, v in data.items()}
    return {name: _rename(value, renames, name) for name, value in data.items()}


def _address(text: str) -> str | None:
    """Of an IPv6 prefix, the address that it is written with."""
    try:
        return canonical_address(text.partition("/")[0])
    except ValueError:
        return None


def _spare_identity(like: str) -> str:
    """Of the same form: a name before a domain, or one that ends in digits."""
    local, at, domain = like.partition("@")
    digits = f"{secrets.randbelow(10**6):06}"
    return (local[:-6] if local[-6:].isdigit() else local) + digits + at + domain


def _spare_address(like: str) -> str:
    """From the ranges that are set aside for tests (RFC 2544, RFC 3849) or local use."""
    random = secrets.token_bytes(5)
    if is_mac(like):
        return f"02-{random.hex('-')}"
    if is_ipv6(like):
        # In a /64 of its own, which CAMARA takes for one device.
        return canonical_address(f"2001:db8:{random[:4].hex(':', 2)}::2")
    return f"198.{18 + random[0] % 2}.{random[1]}.{random[2]}"
