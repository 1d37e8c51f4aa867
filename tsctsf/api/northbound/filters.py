"""The query parameters that narrow a list to some UEs.

Clients write a list in a query in many ways: as JSON, with commas, or by repeating the parameter.
"""

import ipaddress
from collections.abc import Callable
from typing import Any

import msgspec
from aiohttp import web

from tsctsf.base.errors import Problem, invalid
from tsctsf.core.qos.session import Session
from tsctsf.core.resources import Resource
from tsctsf.network.addresses import canonical_address, is_mac
from tsctsf.network.names import identity_key

Filter = Callable[[Resource], bool]

_Network = ipaddress.IPv4Network | ipaddress.IPv6Network


class _Domain(msgspec.Struct, rename="camel"):
    ip_domain: str | None = None


def ue_filter(request: web.Request, names: tuple[str, ...]) -> Filter:
    """`names` are the lists that this API knows."""
    given = [name for name in names if name in request.query]
    domain = request.query.get("ip-domain")
    if len(given) > 1:
        raise _refusal(given[1], f"cannot be sent with {given[0]}")
    networks = [_network(each) for each in _items(request, "ip-addrs")]
    if domain is not None and not any(each.version == 4 for each in networks):
        raise _refusal("ip-domain", "is allowed only with an IPv4 address in ip-addrs")
    if networks:
        return lambda session: _is_within(session, networks, domain)
    if not given:
        return lambda session: True
    items = _items(request, given[0])
    wanted = (
        {_mac(each) for each in items}
        if given == ["mac-addrs"]
        else {identity_key(str(each)) for each in items}
    )
    return lambda session: identity_key(session.ue) in wanted


def _is_within(session: Resource, networks: list[_Network], domain: str | None) -> bool:
    try:
        address = ipaddress.ip_address(session.ue)
    except ValueError:
        return False
    if not any(address in network for network in networks):
        return False
    if domain is None or address.version == 6 or not isinstance(session, Session):
        return True
    return msgspec.json.decode(session.document, type=_Domain).ip_domain == domain


def _items(request: web.Request, name: str) -> list[Any]:
    items: list[Any] = []
    for text in request.query.getall(name, ()):
        try:
            if text.lstrip().startswith(("[", "{")):
                listed = text if text.lstrip().startswith("[") else f"[{text}]"
                items += msgspec.json.decode(listed)
            else:
                items += filter(None, map(str.strip, text.split(",")))
        except (msgspec.DecodeError, ValueError, RecursionError):
            raise _refusal(name, "is not valid JSON") from None
    if name in request.query and not items:
        raise _refusal(name, "must name at least one UE")
    return items


def _network(item: Any) -> _Network:
    if isinstance(item, dict) and len(item) == 1:
        item = item.get("ipv4Addr") or item.get("ipv6Addr") or item.get("ipv6Prefix")
    try:
        return ipaddress.ip_network(item if isinstance(item, str) else "", strict=False)
    except ValueError:
        raise _refusal("ip-addrs", 'must be like [{"ipv4Addr": "10.45.0.2"}]') from None


def _mac(item: Any) -> str:
    try:
        if is_mac(address := canonical_address(str(item))):
            return address
    except ValueError:
        pass
    raise _refusal("mac-addrs", 'must hold addresses like "02-00-00-00-00-01"')


def _refusal(name: str, reason: str) -> Problem:
    return invalid("OPTIONAL_QUERY_PARAM_INCORRECT", f"query {name}", reason)
