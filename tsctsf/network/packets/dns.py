"""The network's DNS server, which knows the hosts' names and asks nobody (RFC 1035).

It answers whole IP packets, so it needs no socket inside a host, and leaves port 53 there free.
"""

import struct
from collections.abc import Mapping

from tsctsf.network.packets.building import udp_packet

_A, _AAAA, _INTERNET = 1, 28, 1
_HEADER = struct.Struct("!HHHHHH")
_IS_ANSWER, _OPCODE, _RECURSION_DESIRED = 0x8000, 0x7800, 0x0100
# An answer, with authority, from a server that needs no help.
_ANSWER_FLAGS = _IS_ANSWER | 0x0400 | 0x0080
_NO_SUCH_NAME = 3
_POINTER_TO_THE_QUESTION = 0xC00C


def answer_packet(packet: bytes, addresses: Mapping[bytes, bytes]) -> bytes | None:
    """For a UDP packet with a query. `addresses` are packed, and their names in lower case."""
    is_ipv4 = packet[0] >> 4 == 4
    start = 4 * (packet[0] & 15) if is_ipv4 else 40
    message = _answer(packet[start + 8 :], addresses)
    if message is None:
        return None
    client, server = (packet[12:16], packet[16:20]) if is_ipv4 else (packet[8:24], packet[24:40])
    client_port, server_port = struct.unpack_from("!HH", packet, start)
    return udp_packet((server, server_port), (client, client_port), message)


def _answer(query: bytes, addresses: Mapping[bytes, bytes]) -> bytes | None:
    if len(query) < _HEADER.size:
        return None
    identifier, flags, questions, *_ = _HEADER.unpack_from(query)
    labels, at = [], _HEADER.size
    while at < min(len(query), 270) and 0 < query[at] < 64:
        labels.append(query[at + 1 : at + 1 + query[at]])
        at += 1 + query[at]
    if flags & (_IS_ANSWER | _OPCODE) or questions != 1 or len(query) < at + 5 or query[at]:
        return None
    address = addresses.get(b".".join(labels).lower())
    flags = _ANSWER_FLAGS | flags & _RECURSION_DESIRED | (0 if address else _NO_SUCH_NAME)
    record, asked = b"", struct.unpack_from("!HH", query, at + 1)
    if address and asked == (_A if len(address) == 4 else _AAAA, _INTERNET):
        # Its time to live is 0, since a name goes with its host.
        record = struct.pack("!HHHIH", _POINTER_TO_THE_QUESTION, *asked, 0, len(address)) + address
    header = _HEADER.pack(identifier, flags, 1, 1 if record else 0, 0, 0)
    return header + query[_HEADER.size : at + 5] + record
