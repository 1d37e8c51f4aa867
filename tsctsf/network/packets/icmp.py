"""The network's own ICMP: "unreachable" for a packet with no destination, and what it consumes."""

import struct

from tsctsf.network.packets.headers import FlowKey, is_group

_IGMP, _ICMP, _ICMPV6 = 2, 1, 58
# The network has no address of its own. RFC 7600 reserves this IPv4 one for just that case.
_ROUTER_V4, _ROUTER_V6 = bytes((192, 0, 0, 8)), bytes.fromhex("fe80" + 26 * "0" + "01")
_ICMP_ERRORS = (3, 4, 5, 11, 12)
# Multicast listener reports of both versions, "done", and the router solicitation.
_FOR_THE_ROUTER = (131, 143, 132, 133)
# An error quotes as much as fits into 576 bytes (RFC 1812 4.3.2.3), or 1,280 (RFC 4443 2.4).
_QUOTED_V4, _QUOTED_V6 = 576 - 28, 1280 - 48


def is_for_the_router(key: FlowKey, packet: bytes) -> bool:
    """Whether a multicast IP packet is the kernel's own signalling, and not a program's traffic."""
    if key[1] != _ICMPV6 or packet[0] >> 4 != 6:
        return key[1] == _IGMP
    return _icmpv6_type(packet) in _FOR_THE_ROUTER


def unreachable(key: FlowKey, packet: bytes) -> bytes | None:
    """The answer to a well-formed IP packet. None where the RFCs above allow none."""
    _, protocol, _, addresses, _ = key
    source = addresses[: len(addresses) // 2]
    if is_group(source) or not any(source):
        return None
    if len(source) == 4:
        start, is_later_fragment = 4 * (packet[0] & 15), int.from_bytes(packet[6:8]) & 0x1FFF
        kind = packet[start] if len(packet) > start else None
        if is_later_fragment or (protocol == _ICMP and kind in _ICMP_ERRORS):
            return None
        message = _message(3, 1, packet[:_QUOTED_V4], pseudo_header=b"")
        head = struct.pack("!BxH4xBB", 0x45, 20 + len(message), 64, _ICMP)
        return head + checksum(head + _ROUTER_V4 + source) + _ROUTER_V4 + source + message
    if protocol == _ICMPV6 and _icmpv6_type(packet) < 128:
        return None
    quoted = packet[:_QUOTED_V6]
    length = 8 + len(quoted)
    pseudo_header = _ROUTER_V6 + source + struct.pack("!II", length, _ICMPV6)
    head = struct.pack("!B3xHBB", 0x60, length, _ICMPV6, 64)
    return head + _ROUTER_V6 + source + _message(1, 3, quoted, pseudo_header)


def _icmpv6_type(packet: bytes) -> int:
    """Behind at most one extension header, as a kernel sends it; otherwise 0."""
    start = 40 if packet[6] == _ICMPV6 else 48 + 8 * packet[41]
    directly_next = packet[6] == _ICMPV6 or packet[40] == _ICMPV6
    return packet[start] if directly_next and len(packet) > start else 0


def _message(kind: int, code: int, quoted: bytes, pseudo_header: bytes) -> bytes:
    head = bytes((kind, code))
    return head + checksum(pseudo_header + head + quoted) + bytes(4) + quoted


def checksum(data: bytes) -> bytes:
    """RFC 1071. A sum of 16-bit words with end-around carry is the whole number modulo 65,535."""
    return (-int.from_bytes(data + bytes(len(data) % 2)) % 0xFFFF).to_bytes(2)
