"""Writes real packets into the capture, in the relays' process. Each says what became of it."""

import ipaddress
from collections.abc import Callable
from functools import partial

from tsctsf.capture.file import CaptureFile, Interface
from tsctsf.network.addresses import is_mac
from tsctsf.network.packets.building import udp_packet
from tsctsf.network.packets.flow import PacketTap

# A real socket's address and port.
Peer = tuple[str, int]


def tap_for_host(file: CaptureFile, place: str, *, is_ethernet: bool) -> PacketTap:
    """`place` is where the packets are seen, such as "uplink of 10.45.0.2"."""
    interface = Interface.FRAMES if is_ethernet else Interface.PACKETS
    return partial(_write, file, interface, place, bytes)


def tap_for_relay(
    file: CaptureFile, ue: str, direction: str, source: Peer, destination: Peer
) -> PacketTap:
    """A relay has only the payloads. Their headers get the real ports, and the UE's address."""
    ends = [source[0], destination[0]]
    ue_end = 0 if direction == "uplink" else 1
    if not is_mac(ue):
        ends[ue_end] = ue
    addresses = [ipaddress.ip_address(each.partition("%")[0]) for each in ends]
    if (version := addresses[ue_end].version) != addresses[1 - ue_end].version:
        addresses[1 - ue_end] = ipaddress.ip_address("127.0.0.1" if version == 4 else "::1")
    sender, receiver = addresses[0].packed, addresses[1].packed
    wrap = partial(udp_packet, (sender, source[1]), (receiver, destination[1]))
    return partial(_write, file, Interface.PACKETS, f"{direction} of {ue}, relayed", wrap)


def _write(
    file: CaptureFile,
    interface: Interface,
    place: str,
    wrap: Callable[[bytes], bytes],
    payload: bytes,
    outcome: str,
) -> None:
    if not file.failure:
        file.add(interface, wrap(payload), f"{outcome}; {place}")
