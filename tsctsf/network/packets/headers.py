"""Reads the headers of real IP packets and Ethernet frames. Any bytes may be given to it.

Problem: this runs for every packet, and a packet filter is slow to evaluate.

Method: a packet is reduced to a `FlowKey`, which holds every field that a filter can ask about,
still as bytes. Packets with equal keys are one flow. Only the first of a flow is decoded into a
`PacketHeader` and classified.

Only a datagram's first fragment has its ports. So the parser remembers them, and gives the later
fragments the same key.
"""

import ipaddress
import struct
from collections.abc import Iterable

from tsctsf.models.ip_filter import PROTOCOL_NAMES, Direction
from tsctsf.network.packets.classify import DSCP_BITS, PROTOCOLS_WITH_PORTS, PacketHeader
from tsctsf.network.packets.ethernet_filter import EthernetHeader

# The Ethernet header with its tags; the IP protocol and the ToS; the source and destination IP
# addresses; and the two ports. What a packet lacks is empty, or None for the protocol.
FlowKey = tuple[bytes, int | None, int, bytes, bytes]

_IPV4 = struct.Struct("!BBHHHxB2x8s")
_IPV6 = struct.Struct("!H2xHBx32s")
_MORE_FRAGMENTS, _IPV4_OFFSET, _IPV6_OFFSET = 0x2000, 0x1FFF, 0xFFF8
# Hop-by-hop options, routing and destination options; and the fragment header (RFC 8200 4).
_EXTENSIONS, _FRAGMENT = (0, 43, 60), 44
_MOST_EXTENSIONS = 8
_CUSTOMER_TAG, _SERVICE_TAG = b"\x81\x00", b"\x88\xa8"
_IP_VERSIONS = {b"\x08\x00": 4, b"\x86\xdd": 6}
_DATAGRAMS_REMEMBERED = 256


class HeaderParser:
    """For the packets of one sender."""

    def __init__(self, *, ethernet: bool) -> None:
        self._key_of = self._frame_key if ethernet else self._ip_key
        # The protocol and the ports of the latest fragmented datagrams.
        self._fragmented: dict[tuple[bytes, int, int], tuple[int, bytes]] = {}

    def runs(self, packets: Iterable[bytes]) -> list[tuple[FlowKey | None, list[bytes]]]:
        """Neighbours of one flow, together and in order. The key of malformed ones is None."""
        runs: list[tuple[FlowKey | None, list[bytes]]] = []
        run: list[bytes] = []
        key_of, last = self._key_of, None
        for packet in packets:
            key = key_of(packet)
            if key == last and run:
                run.append(packet)
            else:
                last, run = key, [packet]
                runs.append((key, run))
        return runs

    def _frame_key(self, frame: bytes) -> FlowKey | None:
        end = 14
        while end < 22 and frame[end - 2 : end] in (_CUSTOMER_TAG, _SERVICE_TAG):
            end += 4
        if len(frame) < end:
            return None
        version = _IP_VERSIONS.get(frame[end - 2 : end])
        if version is None:
            return frame[:end], None, 0, b"", b""
        packet = frame[end:]
        key = self._ip_key(packet) if packet and packet[0] >> 4 == version else None
        # A bridge forwards a frame whatever is in it.
        return (frame[:end], *key[1:]) if key else (frame[:end], None, 0, b"", b"")

    def _ip_key(self, packet: bytes) -> FlowKey | None:
        if len(packet) < _IPV4.size:
            return None
        first, tos, length, identification, fragment, protocol, addresses = _IPV4.unpack_from(
            packet
        )
        if first >> 4 != 4:
            return self._ipv6_key(packet)
        start = 4 * (first & 15)
        if not _IPV4.size <= start <= length <= len(packet):
            return None
        ports = b""
        if fragment & _IPV4_OFFSET:
            _, ports = self._fragmented.get((addresses, protocol, identification), (protocol, b""))
        elif protocol in PROTOCOLS_WITH_PORTS:
            if length < start + 4:
                return None
            ports = packet[start : start + 4]
            if fragment & _MORE_FRAGMENTS:
                self._remember((addresses, protocol, identification), protocol, ports)
        return b"", protocol, tos & DSCP_BITS, addresses, ports

    def _ipv6_key(self, packet: bytes) -> FlowKey | None:
        if len(packet) < _IPV6.size or packet[0] >> 4 != 6:
            return None
        first, length, protocol, addresses = _IPV6.unpack_from(packet)
        start, end, tos, datagram = _IPV6.size, _IPV6.size + length, first >> 4 & DSCP_BITS, None
        if end > len(packet):
            return None
        for _ in range(_MOST_EXTENSIONS + 1):
            if protocol != _FRAGMENT and protocol not in _EXTENSIONS:
                break
            if end < start + 8:
                return None
            kind, (protocol, units, offset, identification) = (
                protocol,
                struct.unpack_from("!BBHI", packet, start),
            )
            start += 8 if kind == _FRAGMENT else 8 + 8 * units
            if kind == _FRAGMENT:
                datagram = addresses, 0, identification
                if offset & _IPV6_OFFSET:
                    protocol, ports = self._fragmented.get(datagram, (protocol, b""))
                    return b"", protocol, tos, addresses, ports
        else:
            return None
        if end < start + (4 if protocol in PROTOCOLS_WITH_PORTS else 0):
            return None
        ports = packet[start : start + 4] if protocol in PROTOCOLS_WITH_PORTS else b""
        if datagram:
            self._remember(datagram, protocol, ports)
        return b"", protocol, tos, addresses, ports

    def _remember(self, datagram: tuple[bytes, int, int], protocol: int, ports: bytes) -> None:
        self._fragmented.pop(datagram, None)
        self._fragmented[datagram] = protocol, ports
        if len(self._fragmented) > _DATAGRAMS_REMEMBERED:
            del self._fragmented[next(iter(self._fragmented))]


def destination_of(key: FlowKey) -> bytes:
    """A frame's MAC address, or a packet's IP address."""
    return key[0][:6] or key[3][len(key[3]) // 2 :]


def is_group(address: bytes) -> bool:
    """Multicast or broadcast, for a MAC, an IPv4 or an IPv6 address."""
    if len(address) == 6:
        return bool(address[0] & 1)
    if len(address) == 4:
        return address[0] >> 4 == 14 or address == b"\xff\xff\xff\xff"
    return address[0] == 0xFF


def header_of(key: FlowKey, direction: Direction) -> PacketHeader:
    frame, protocol, tos, addresses, ports = key
    ethernet = _ethernet_header(frame) if frame else None
    if protocol is None:
        return PacketHeader(direction, None, None, is_real=True, ethernet=ethernet)
    half, ue = len(addresses) // 2, 0 if direction == "uplink" else 1
    ends = [str(ipaddress.ip_address(each)) for each in (addresses[:half], addresses[half:])]
    numbers = struct.unpack("!HH", ports) if ports else (None, None)
    return PacketHeader(
        direction,
        PROTOCOL_NAMES.get(protocol) or str(protocol),
        ue_address=ends[ue],
        ue_port=numbers[ue],
        server_address=ends[1 - ue],
        server_port=numbers[1 - ue],
        is_real=True,
        tos=tos,
        ethernet=ethernet,
    )


def _ethernet_header(frame: bytes) -> EthernetHeader:
    tags = [int.from_bytes(frame[at + 2 : at + 4]) for at in range(12, len(frame) - 2, 4)]
    # Of two tags, the outer is the service's, whichever type it has.
    service = tags.pop(0) if len(tags) == 2 or (tags and frame[12:14] == _SERVICE_TAG) else None
    return EthernetHeader(
        source=frame[6:12].hex("-"),
        destination=frame[:6].hex("-"),
        eth_type=int.from_bytes(frame[-2:]),
        customer_tag=tags[0] if tags else None,
        service_tag=service,
    )
