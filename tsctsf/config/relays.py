"""A relay as users write it."""

import ipaddress
import re
from typing import Annotated, Literal, NamedTuple

import msgspec
from msgspec import Meta

from tsctsf.models.base import Model, Text, matching
from tsctsf.network.addresses import canonical_address, is_mac

_HOST = r"[A-Za-z0-9_][A-Za-z0-9._-]{0,252}|\[[0-9A-Fa-f:.]{2,45}\]"
_FLAG = re.compile(rf"(?P<ue>.+?):(?P<port>[0-9]{{1,5}}):(?P<to>(?:{_HOST}):[0-9]{{1,5}})")

RelayName = Annotated[
    str,
    matching(
        "[A-Za-z0-9_][A-Za-z0-9._-]{0,63}",
        "a name of up to 64 letters, digits, dots, hyphens and underscores",
    ),
]
Port = Annotated[int, Meta(ge=1, le=65535)]
Target = Annotated[
    str,
    matching(
        rf"(?:{_HOST}):[0-9]{{1,5}}", 'a host and a port, such as "127.0.0.1:5201" or "[::1]:5201"'
    ),
]


class RelayTraits(Model, kw_only=True):
    ue: Text
    # Port 0 also means any free port.
    port: Annotated[int, Meta(ge=0, le=65535)] | None = None
    client: Literal["ue", "server"] | None = None
    server_address: Text | None = None
    server_port: Port | None = None
    ue_port: Port | None = None
    app_id: Text | None = None


class Relay(RelayTraits, kw_only=True):
    to: Target

    @property
    def target(self) -> tuple[str, int]:
        host, _, port = self.to.rpartition(":")
        return host.strip("[]").lower(), int(port)


class RelayOptions(NamedTuple):
    """What all relays share."""

    # The address that the simulator listens on, and its port there.
    listen_address: str
    own_port: int
    seed: int
    max_relays: int
    max_clients: int
    idle_seconds: float
    max_hosts: int


class BadRelay(ValueError):
    """`reason` continues a sentence that starts with the key."""

    def __init__(self, key: str, reason: str, *, conflict: bool = False) -> None:
        super().__init__(f"{key} {reason}")
        self.key = key
        self.reason = reason
        # The request is valid, but the port is in use.
        self.conflict = conflict


def checked(relay: Relay) -> Relay:
    """With its addresses in their one spelling. Raises BadRelay."""
    try:
        ue = canonical_address(relay.ue)
    except ValueError as error:
        raise BadRelay("ue", str(error)) from None
    host, port = relay.target
    if not 0 < port < 65536:
        raise BadRelay("to", f"must have a port from 1 to 65535, not {port}")
    if relay.to.startswith("[") and not (":" in host and _ip_address(host)):
        raise BadRelay("to", "must have an IPv6 address between its brackets")
    server = relay.server_address
    if server is not None and not (server := _ip_address(server)):
        raise BadRelay("serverAddress", "is not an IPv4 or IPv6 address")
    if server and not is_mac(ue) and (":" in server) != (":" in ue):
        raise BadRelay("serverAddress", f"must be of the same IP version as the UE's, {ue}")
    return msgspec.structs.replace(relay, ue=ue, server_address=server, port=relay.port or None)


def parse_flag(text: str) -> dict[str, str | int]:
    """UE:PORT:HOST:PORT, as the keys of a relay. Raises ValueError."""
    match = _FLAG.fullmatch(text)
    if match is None:
        raise ValueError("must be UE:PORT:HOST:PORT, such as 10.45.0.2:6201:127.0.0.1:5201")
    return {"ue": match["ue"].strip("[]"), "to": match["to"], "port": int(match["port"])}


def _ip_address(text: str) -> str | None:
    try:
        return None if "%" in text else str(ipaddress.ip_address(text))
    except ValueError:
        return None
