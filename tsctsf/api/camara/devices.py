"""From CAMARA's `device`, or a three-legged token, to a UE."""

import ipaddress
from collections.abc import Iterator
from typing import NamedTuple

import msgspec

from tsctsf.api.camara.rules import check_port
from tsctsf.api.camara.tokens import Grant
from tsctsf.base.errors import Problem, incorrect, missing
from tsctsf.models.camara import Device
from tsctsf.network.addresses import canonical_address, is_mac
from tsctsf.network.model import Network


class Identified(NamedTuple):
    ue: str
    # The device with only the identifier that found the UE. None if the token named the UE.
    device: Device | None


def identify(network: Network, grant: Grant, device: Device | None) -> Identified:
    if device is not None:
        _check(device)
    if grant.ue and device:
        detail = "device must be left out, since the access token identifies one"
        raise Problem(422, "UNNECESSARY_IDENTIFIER", detail)
    if grant.ue:
        return Identified(grant.ue, None)
    if device is None:
        detail = "device is required, since the access token identifies none"
        raise Problem(422, "MISSING_IDENTIFIER", detail)
    if not (device.phone_number or device.ipv4_address or device.ipv6_address):
        detail = "device has only a networkAccessIdentifier; use a phoneNumber or an address"
        raise Problem(422, "UNSUPPORTED_IDENTIFIER", detail)
    for identified in _matches(network, device):
        return identified
    detail = "the network knows no UE with the identifiers in device"
    if device.phone_number:
        gpsi = f"msisdn-{device.phone_number.removeprefix('+')}"
        detail += f"; for this phoneNumber, give a UE the gpsi {gpsi}"
    if device.ipv4_address or device.ipv6_address:
        detail += "; its address is not under ues, and unknownUes is reject"
    raise Problem(404, "IDENTIFIER_NOT_FOUND", detail)


def ue_of_number(network: Network, number: str) -> str | None:
    """Of a subscriber with several IP addresses, one that is connected."""
    known = network.addresses_of(f"msisdn-{number.removeprefix('+')}")
    with_ip = [each for each in known if not is_mac(each)]
    return min(with_ip, key=lambda each: not network.radio(each).connected, default=None)


def _matches(network: Network, device: Device) -> Iterator[Identified]:
    if device.phone_number and (ue := ue_of_number(network, device.phone_number)):
        yield Identified(ue, Device(phone_number=device.phone_number))
    if ipv4 := device.ipv4_address:
        # The simulated network has no NAT, so the public port tells nothing.
        address = ipv4.private_address or ipv4.public_address
        if network.attaches_unknown or address in network.ues:
            yield Identified(address, Device(ipv4_address=ipv4))
    if device.ipv6_address:
        address = canonical_address(device.ipv6_address)
        known = network.address_within(f"{address}/64")
        if known or network.attaches_unknown:
            yield Identified(known or address, Device(ipv6_address=device.ipv6_address))


def _check(device: Device) -> None:
    identifiers = msgspec.structs.astuple(device)
    if all(each is None for each in identifiers):
        raise missing("/device", "needs a phoneNumber, an ipv4Address or an ipv6Address")
    if ipv4 := device.ipv4_address:
        if ipv4.public_port is not None:
            check_port(ipv4.public_port, "/device/ipv4Address/publicPort")
        elif ipv4.private_address is None:
            reason = "needs a privateAddress or a publicPort as well as its publicAddress"
            raise missing("/device/ipv4Address", reason)
    if device.ipv6_address is not None:
        try:
            is_plain = ipaddress.IPv6Address(device.ipv6_address).scope_id is None
        except ValueError:
            is_plain = False
        if not is_plain:
            raise incorrect("/device/ipv6Address", "must be an IPv6 address")
