"""The settings, and the rules that they must keep."""

import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import msgspec
from msgspec import Meta, field

from tsctsf.base.clock import END_OF_TIME, parse_time
from tsctsf.base.errors import UserError
from tsctsf.base.uris import is_http_uri
from tsctsf.config.relays import BadRelay, Relay, RelayName, checked
from tsctsf.declarations.catalogue import APIS
from tsctsf.documents.shape import child, find_flaws
from tsctsf.documents.spellings import respelled
from tsctsf.journal.log import LogFormat, LogLevel
from tsctsf.models.base import Integer, Model, matching
from tsctsf.models.ts29571 import ApiRoot, DateTime, Uinteger
from tsctsf.network.addresses import canonical_address
from tsctsf.network.cells import PRESETS, Cell, unknown_cell
from tsctsf.network.conditions import Defaults, Ue
from tsctsf.network.model import UnknownUes
from tsctsf.network.policy import Policy
from tsctsf.network.profiles import QosProfile
from tsctsf.sbi.settings import DISCOVER, CoreSettings, FileName, OAuth2Settings, TlsSettings

ClockMode = Literal["real", "manual"]
Count = Annotated[int, Meta(ge=1, le=2**40)]
Seconds = Annotated[float, Meta(ge=0.01, le=86_400)]
Name = Annotated[str, Meta(min_length=1, max_length=4096)]
Destination = Annotated[
    str,
    matching(
        r"[A-Za-z0-9*._-]{1,253}|[0-9A-Fa-f:.]{2,45}(?:/[0-9]{1,3})?",
        "an address, a network such as 10.0.0.0/8, or a host name such as *.lab.example",
    ),
]
Origin = Annotated[
    str,
    matching(
        r"[a-z][a-z0-9+.-]{0,30}://[^/?#@\s]{1,260}/?", 'an origin such as "http://localhost:5173"'
    ),
]
_API_ROOT_NEEDED = (
    "apiRoot (--api-root, TSCTSF_API_ROOT): the simulator listens on every address, and cannot tell"
    " at which one the core reaches it"
)
# Makes the error for the setting at a JSON Pointer, naming where that setting came from.
Blame = Callable[[str, str], UserError]


class Notifications(Model):
    timeout_seconds: Seconds = 5
    retry_for_seconds: Annotated[float, Meta(ge=0, le=31_536_000)] = 300
    allow: list[Destination] | None = None


if TYPE_CHECKING:

    class Apis(Model):
        """Type checkers cannot follow `defstruct`. These are the fields that the code reads."""

        nef_link: bool = False
        time_sync: bool = True
        asti: bool = True

else:
    _SWITCHES = dict.fromkeys(api.switch for api in APIS.values() if api.switch)
    _FIELDS = [(re.sub("(?=[A-Z])", "_", key).lower(), bool, True) for key in _SWITCHES]
    Apis = msgspec.defstruct(
        "Apis", [*_FIELDS, ("nef_link", bool, False)], bases=(Model,), module=__name__
    )


class CamaraSettings(Model):
    not_guaranteed: Literal["terminate", "keep"] = "terminate"
    retention_seconds: Annotated[int, Meta(ge=0, le=31_536_000)] = 360
    # By default, if the other APIs demand one.
    require_token: bool | None = None


class Limits(Model):
    sessions: Count = 250_000
    bursty_flows: Count = 1000
    connections: Count = 1000
    backlog: Count = 250_000
    journal_entries: Count = 10_000
    journal_bytes: Count = 16 * 2**20
    timers_per_advance: Count = 100_000
    idle_seconds: Seconds = 120
    stall_seconds: Seconds = 30
    relays: Count = 100
    relay_clients: Count = 1000
    relay_idle_seconds: Seconds = 60
    hosts: Count = 100


class Settings(Model):
    host: Name = "127.0.0.1"
    port: Annotated[int, Meta(ge=0, le=65535)] = 7777
    db: Name = "tsctsf.db"
    pcap: FileName | None = None
    api_root: ApiRoot | None = None
    clock: ClockMode = "real"
    clock_start: DateTime | None = None
    strict: bool = False
    seed: Integer = 0
    log_level: LogLevel = "info"
    log_format: LogFormat = "console"
    control_token: (
        Annotated[str, matching("[!-~]{1,512}", "printable ASCII with no spaces")] | None
    ) = None
    allowed_origins: list[Origin] | None = None
    network: Defaults = field(default_factory=Defaults)
    unknown_ues: UnknownUes = "attach"
    cells: dict[str, Cell] = field(default_factory=dict)
    ues: dict[str, Ue] = field(default_factory=dict)
    qos_profiles: dict[str, QosProfile] = field(default_factory=dict)
    relays: dict[str, Relay] = field(default_factory=dict)
    policy: Policy = field(default_factory=Policy)
    tscai_time_dom: Uinteger | None = None
    apis: Apis = field(default_factory=Apis)
    camara: CamaraSettings = field(default_factory=CamaraSettings)
    notifications: Notifications = field(default_factory=Notifications)
    limits: Limits = field(default_factory=Limits)
    core: CoreSettings = field(default_factory=CoreSettings)
    tls: TlsSettings = field(default_factory=TlsSettings)
    oauth2: OAuth2Settings = field(default_factory=OAuth2Settings)


WILDCARD_HOSTS = {"0.0.0.0": "127.0.0.1", "::": "::1"}

# A merge patch, for a simulator that lives as long as one test or scenario, keeps away from any
# lab, and has its journal read to the end.
THROWAWAY = {
    "host": "127.0.0.1",
    "port": 0,
    "db": ":memory:",
    **dict.fromkeys(("pcap", "apiRoot", "core", "tls")),
    "oauth2": dict.fromkeys(("fetchTokens", "publicKey")),
    "clock": "manual",
    "logLevel": "error",
    "limits": {"journalEntries": 1_000_000, "journalBytes": 512 * 2**20},
}


def make_settings(data: Any, blame: Blame | None = None) -> Settings:
    """Settings from plain data in the vocabulary of the file."""
    blame, data = blame or blame_key, respelled(data, Settings)
    for flaw in find_flaws(data, Settings):
        if flaw.kind != "null":
            raise blame(flaw.pointer, flaw.advice)
    settings = msgspec.convert(data, Settings)
    settings.ues = canonical_ues(settings.ues, blame)
    settings.db = os.path.expanduser(settings.db)  # noqa: PTH111
    if settings.pcap:
        # The relays' process opens it later, when a test may have changed the working directory.
        settings.pcap = str(Path(os.path.expanduser(settings.pcap)).absolute())  # noqa: PTH111
    settings.host = settings.host.strip().strip("[]")
    core = settings.core
    for holder, name, pointer in (
        (settings, "api_root", "/apiRoot"),
        *((core, peer, f"/core/{peer}") for peer in ("nrf", "pcf", "bsf", "scp")),
    ):
        if (url := getattr(holder, name)) not in (None, DISCOVER):
            if not is_http_uri(url):
                raise blame(pointer, "has a host or a port that is not valid")
            setattr(holder, name, url.rstrip("/"))
    _check_cells(settings, blame)
    _check_relays(settings, blame)
    _check_combinations(settings, blame)
    if settings.clock_start:
        try:
            if not 0 <= parse_time(settings.clock_start) < END_OF_TIME:
                raise ValueError("must be in the years 1970 to 8999")
        except ValueError as error:
            raise blame("/clockStart", str(error)) from None
    return settings


def _check_cells(settings: Settings, blame: Blame) -> None:
    if "" in settings.cells:
        raise blame("/cells", "has a cell with no name")
    users = {child("/ues", address): ue for address, ue in settings.ues.items()}
    for pointer, conditions in {"/network": settings.network, **users}.items():
        if reason := unknown_cell(conditions.cell, settings.cells):
            if (name := conditions.cell) in PRESETS:
                reason += f". To use the preset, add cells: {{{name}: {{preset: {name}}}}}"
            raise blame(f"{pointer}/cell", reason)


def _check_relays(settings: Settings, blame: Blame) -> None:
    if (count := len(settings.relays)) > settings.limits.relays:
        raise blame(
            "/relays", f"has {count}; the limit is {settings.limits.relays} (limits.relays)"
        )
    for name, relay in settings.relays.items():
        for flaw in find_flaws(name, RelayName):
            raise blame(child("/relays", name), flaw.reason)
        try:
            settings.relays[name] = checked(relay)
        except BadRelay as error:
            raise blame(f"/relays/{name}/{error.key}", error.reason) from None


def _check_combinations(settings: Settings, blame: Blame) -> None:
    core, tls = settings.core, settings.tls
    nameless = settings.host in WILDCARD_HOSTS and not settings.api_root
    for pointer, given, met, needed in (
        ("/core/pcf", core.pcf == DISCOVER, core.nrf, "core.nrf (--nrf), to discover through"),
        ("/core/scp", core.scp, core.has_remote_pcf, "core.pcf or core.bsf, to route to"),
        ("/core/radio", core.radio == "pcf", core.has_remote_pcf, "core.pcf or core.bsf"),
        ("/oauth2/fetchTokens", settings.oauth2.fetch_tokens, core.nrf, "core.nrf (--nrf)"),
        ("/tls/key", tls.key, tls.cert, "tls.cert"),
        ("/tls/clientCa", tls.client_ca, tls.cert, "tls.cert"),
        ("/tls/clientKey", tls.client_key, tls.client_cert, "tls.clientCert"),
        *(
            (f"/core/{peer}", getattr(core, peer), not nameless, _API_ROOT_NEEDED)
            for peer in ("nrf", "pcf", "bsf")
        ),
    ):
        if given and not met:
            raise blame(pointer, f"needs {needed}")


def canonical_ues(ues: dict[str, Ue], blame: Blame) -> dict[str, Ue]:
    canonical: dict[str, Ue] = {}
    for written, ue in ues.items():
        try:
            address = canonical_address(written)
        except ValueError as error:
            raise blame(child("/ues", written), str(error)) from None
        if address in canonical:
            raise blame(child("/ues", written), f"is {address} again")
        canonical[address] = ue
    return canonical


def blame_key(pointer: str, reason: str) -> UserError:
    return UserError(f"{pointer[1:].replace('/', '.') or 'the settings'} {reason}")
