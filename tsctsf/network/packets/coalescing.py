"""Joins TCP segments that arrive together, as a network card's receive offload (GRO) does.

Problem: most of the time that a fast TCP stream costs goes into the receiving kernel, once for each
segment, and into the acknowledgements that it sends.

Method: after the link has delayed, dropped and counted each segment, those that are due at once and
follow each other are written to the device as one. Nothing waits for a later segment. A
`virtio_net_hdr` (Virtio 1.2, 5.1.6) in front tells the kernel how to cut it up again.

Invariant: cut up as its header says, the result is the same segments in the same order, but for
their checksums, their IPv4 identification and the place of the PSH flag.
"""

import struct
from collections.abc import Iterator

from tsctsf.network.packets.headers import FlowKey
from tsctsf.network.packets.icmp import checksum

# Flags, the kind of segments, the headers' length, a segment's payload, and the checksum's place.
_OFFLOAD = struct.Struct("=BBHHHH")
NO_OFFLOAD = bytes(_OFFLOAD.size)
_NEEDS_CHECKSUM, _TCP_OVER_IPV4, _TCP_OVER_IPV6, _CHECKSUM_OFFSET = 1, 1, 4, 16

# Each reads the first octets of the IP header, its length, the rest of it that must not differ; and
# of TCP the sequence number, the acknowledgement, the header's length, the flags and the window.
_IPV4 = struct.Struct("!2sH2x4s10x4xIIBBH")
_IPV6 = struct.Struct("!4sH2s32x4xIIBBH")
_IPV4_HEADER, _IPV6_HEADER, _TCP_HEADER = 20, 40, 20
_TCP, _ACK, _PSH = 6, 0x10, 0x08
_LARGEST = 2**16 - 1


def coalesced(key: FlowKey | None, packets: list[bytes]) -> Iterator[tuple[bytes, list[bytes]]]:
    """What to write, each with the packets that it holds. `key` is theirs, if they have but one."""
    # Ethernet frames are left as they are.
    is_tcp = False
    if key is not None:
        link_header, protocol = key[:2]
        is_tcp = link_header == b"" and protocol == _TCP
    may_join = is_tcp and len(packets) > 1
    first = 0
    while first < len(packets):
        run = packets[first : first + (_joinable(packets, first) if may_join else 1)]
        yield (_joined(run) if len(run) > 1 else NO_OFFLOAD + run[0]), run
        first += len(run)


def _joinable(packets: list[bytes], first: int) -> int:
    """How many, from this one on. All but the last must be of one size."""
    head = packets[first]
    is_ipv4 = head[0] >> 4 == 4
    layout, tcp_at = (_IPV4, _IPV4_HEADER) if is_ipv4 else (_IPV6, _IPV6_HEADER)
    options_at, uncounted = tcp_at + _TCP_HEADER, 0 if is_ipv4 else _IPV6_HEADER
    if len(head) <= options_at or not _is_plain(head):
        return 1
    start, _, rest, next_sequence, ack, offset, _, window = layout.unpack_from(head)
    payload_at = tcp_at + 4 * (offset >> 4)
    options, size, count = head[options_at:payload_at], len(head), 0
    if not options_at <= payload_at < size:
        return 1
    for packet in packets[first : first + _LARGEST // size]:
        length = len(packet)
        if not payload_at < length <= size or packet[options_at:payload_at] != options:
            break
        flags = _ACK | packet[tcp_at + 13] & _PSH
        wanted = start, length - uncounted, rest, next_sequence, ack, offset, flags, window
        if layout.unpack_from(packet) != wanted:
            break
        count += 1
        next_sequence += length - payload_at
        if length < size:
            break
    return count or 1


def _is_plain(packet: bytes) -> bool:
    """With no IP options or extension headers, and no fragment. IPv4 must have "don't fragment"."""
    if packet[0] >> 4 == 4:
        return packet[0] == 0x45 and packet[6:8] == b"\x40\x00"
    return packet[6] == _TCP


def _joined(run: list[bytes]) -> bytes:
    is_ipv4 = run[0][0] >> 4 == 4
    tcp_at = _IPV4_HEADER if is_ipv4 else _IPV6_HEADER
    payload_at = tcp_at + 4 * (run[0][tcp_at + 12] >> 4)
    header, payloads = bytearray(run[0][:payload_at]), [each[payload_at:] for each in run]
    tcp_length = payload_at - tcp_at + sum(map(len, payloads))
    if is_ipv4:
        header[2:4], header[10:12] = (tcp_at + tcp_length).to_bytes(2), bytes(2)
        header[10:12] = checksum(bytes(header[:tcp_at]))
    else:
        header[4:6] = tcp_length.to_bytes(2)
    header[tcp_at + 13] |= run[-1][tcp_at + 13]
    # The kernel expects the sum of the pseudo-header here, and completes it if it forwards them.
    pseudo_header = run[0][12 if is_ipv4 else 8 : tcp_at] + struct.pack("!HH", _TCP, tcp_length)
    partial_sum = int.from_bytes(checksum(pseudo_header)) ^ 0xFFFF
    struct.pack_into("!H", header, tcp_at + _CHECKSUM_OFFSET, partial_sum)
    kind = _TCP_OVER_IPV4 if is_ipv4 else _TCP_OVER_IPV6
    sizes = payload_at, len(payloads[0]), tcp_at, _CHECKSUM_OFFSET
    return b"".join([_OFFLOAD.pack(_NEEDS_CHECKSUM, kind, *sizes), header, *payloads])
