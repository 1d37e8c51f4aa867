"""Builds IP packets, for the network's own answers and for the capture. Addresses are packed."""

import struct

from tsctsf.network.packets.icmp import checksum

_TCP, _UDP = 6, 17
_HOP_LIMIT = 64

# An address and a port.
Socket = tuple[bytes, int]


def udp_packet(source: Socket, destination: Socket, payload: bytes) -> bytes:
    head = struct.pack("!HHH", source[1], destination[1], 8 + len(payload))
    total = _checksum(source, destination, _UDP, head + bytes(2) + payload)
    # In UDP, a sum of zero is written as all ones.
    datagram = head + (total if any(total) else b"\xff\xff") + payload
    return _ip_packet(source[0], destination[0], _UDP, datagram)


def tcp_packet(
    source: Socket, destination: Socket, numbers: tuple[int, int], flags: int, payload: bytes
) -> bytes:
    """`numbers` are the sequence and the acknowledgement number."""
    head = struct.pack("!HHIIBBH", source[1], destination[1], *numbers, 5 << 4, flags, 0xFFFF)
    total = _checksum(source, destination, _TCP, head + bytes(4) + payload)
    return _ip_packet(source[0], destination[0], _TCP, head + total + bytes(2) + payload)


def _checksum(source: Socket, destination: Socket, protocol: int, content: bytes) -> bytes:
    pseudo_header = source[0] + destination[0] + struct.pack("!HH", protocol, len(content))
    return checksum(pseudo_header + content)


def _ip_packet(source: bytes, destination: bytes, protocol: int, content: bytes) -> bytes:
    addresses = source + destination
    if len(source) == 16:
        return (
            struct.pack("!B3xHBB", 0x60, len(content), protocol, _HOP_LIMIT) + addresses + content
        )
    head = struct.pack("!BxH4xBB", 0x45, min(20 + len(content), 0xFFFF), _HOP_LIMIT, protocol)
    return head + checksum(head + addresses) + addresses + content
