"""From CAMARA's `device`, or a three-legged token, to a UE."""

import ipaddress
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import msgspec

from tsctsf.api.camara.rules import check_port
from tsctsf.api.oauth2.issuer import Grant
from tsctsf.base.errors import Problem, incorrect, missing
from tsctsf.models.camara import Device
from tsctsf.network.addresses import canonical_address, is_ipv6, is_mac, subnet_of
from tsctsf.network.model import Network


class Identified(NamedTuple):
    ue: str
    # The device with only the identifier that found the UE. None if the token named the UE.
    device: Device | None
    # The device's addresses of the other IP version.
    other_ues: tuple[str, ...] = ()

    @property
    def public_port(self) -> int | None:
        """Where it is all that tells this device from others behind one NAT."""
        ipv4 = self.device.ipv4_address if self.device else None
        return ipv4.public_port if ipv4 and ipv4.private_address is None else None


def identify(
    network: Network, grant: Grant, device: Device | None, servers: Sequence[str] = ()
) -> Identified:
    """Of the device's addresses, it takes one that can reach one of `servers`."""
    if device is not None:
        _check(device)
    if grant.ue and device:
        detail = "device must be left out, since the access token identifies one"
        raise Problem(422, "UNNECESSARY_IDENTIFIER", detail)
    first, *others = [Identified(grant.ue, None)] if grant.ue else _all_matches(network, device)
    candidates = [first, *(first._replace(ue=each) for each in _other_version(network, first.ue))]
    if first.device and first.device.ipv4_address:
        candidates += others
    versions = {is_ipv6(each) for each in servers}
    chosen = next((each for each in candidates if is_ipv6(each.ue) in versions), first)
    return chosen._replace(other_ues=tuple(each.ue for each in candidates if each is not chosen))


def names_device(network: Network, grant: Grant, ue: str) -> bool:
    """Whether the token is for any device, or for the one that has this address."""
    if grant.ue in (None, ue, *_other_version(network, ue)):
        return True
    are_two_ues = grant.ue in network.ues and ue in network.ues
    return is_ipv6(ue) and subnet_of(ue) == subnet_of(grant.ue or "") and not are_two_ues


def require_tokens_device(network: Network, grant: Grant, ue: str) -> None:
    if not names_device(network, grant, ue):
        raise Problem(403, "INVALID_TOKEN_CONTEXT", "device is not the one that the token names")


def _other_version(network: Network, address: str) -> list[str]:
    """The addresses of the other IP version that have this UE's GPSI, connected ones first."""
    ue = network.ues.get(address)
    known = _ip_addresses(network, ue.gpsi) if ue and ue.gpsi else []
    return [each for each in known if is_ipv6(each) != is_ipv6(address)]


def ue_of_number(network: Network, number: str) -> str | None:
    """Of a subscriber with several IP addresses, one that is connected."""
    return next(iter(_ip_addresses(network, f"msisdn-{number.removeprefix('+')}")), None)


def _ip_addresses(network: Network, gpsi: str) -> list[str]:
    with_ip = [each for each in network.addresses_of(gpsi) if not is_mac(each)]
    return sorted(with_ip, key=lambda each: not network.radio(each).connected)


def _all_matches(network: Network, device: Device | None) -> list[Identified]:
    """Raises Problem if there is none."""
    if device is None:
        detail = "device is required, since the access token identifies none"
        raise Problem(422, "MISSING_IDENTIFIER", detail)
    if not (device.phone_number or device.ipv4_address or device.ipv6_address):
        detail = "device has only a networkAccessIdentifier; use a phoneNumber or an address"
        raise Problem(422, "UNSUPPORTED_IDENTIFIER", detail)
    if matches := list(_matches(network, device)):
        return matches
    detail = "the network knows no UE with the identifiers in device"
    if device.phone_number:
        gpsi = f"msisdn-{device.phone_number.removeprefix('+')}"
        detail += f"; for this phoneNumber, give a UE the gpsi {gpsi}"
    if device.ipv4_address or device.ipv6_address:
        detail += "; its address is not under ues, and unknownUes is reject"
    raise Problem(404, "IDENTIFIER_NOT_FOUND", detail)


def _matches(network: Network, device: Device) -> Iterator[Identified]:
    if device.phone_number and (ue := ue_of_number(network, device.phone_number)):
        yield Identified(ue, Device(phone_number=device.phone_number))
    if ipv4 := device.ipv4_address:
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
