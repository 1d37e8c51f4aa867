"""Joined TCP segments, cut up again as a kernel would, are the segments that were given."""

import random
import struct

import pytest

from tsctsf.network.packets.coalescing import coalesced
from tsctsf.network.packets.headers import HeaderParser

ADDRESSES = {4: bytes(range(1, 9)), 6: bytes(range(1, 33))}
USUAL = {"ack": 7, "flags": 0x10, "window": 500, "options": bytes(12), "ecn": 2, "hops": 64}


def segment(version, sequence, payload, **changes):
    ack, flags, window, options, ecn, hops = (USUAL | changes).values()
    words = 5 + len(options) // 4
    tcp = struct.pack("!HHIIBBH4x", 1, 2, sequence % 2**32, ack, words << 4, flags, window)
    tcp += options + payload
    if version == 4:
        head = struct.pack("!BBH2xHBB2x", 0x45, ecn, 20 + len(tcp), 0x4000, hops, 6)
    else:
        head = struct.pack("!BB2xHBB", 0x60, ecn << 4, len(tcp), 6, hops)
    return head + ADDRESSES[version] + tcp


def folded_sum(data):
    total = sum(struct.unpack(f"!{len(data) // 2}H", data))
    while total >> 16:
        total = (total & 0xFFFF) + (total >> 16)
    return total


def cut_up(data):
    _, kind, payload_at, size, tcp_at, _ = struct.unpack_from("=BBHHHH", data)
    packet = data[10:]
    if not kind:
        return [packet]
    version = {1: 4, 4: 6}[kind]
    sequence, ack, _, flags, window, partial = struct.unpack_from("!4xIIBBHH", packet, tcp_at)
    assert partial == folded_sum(ADDRESSES[version] + struct.pack("!HH", 6, len(packet) - tcp_at))
    if version == 4:
        assert (folded_sum(packet[:20]), int.from_bytes(packet[2:4])) == (0xFFFF, len(packet))
        ecn, hops = packet[1], packet[8]
    else:
        assert int.from_bytes(packet[4:6]) == len(packet) - 40
        ecn, hops = packet[1] >> 4, packet[7]
    same = {"ack": ack, "flags": flags, "window": window, "ecn": ecn, "hops": hops}
    options, payload = packet[tcp_at + 20 : payload_at], packet[payload_at:]
    return [
        segment(version, sequence + at, payload[at : at + size], options=options, **same)
        for at in range(0, len(payload), size)
    ]


def written(packets):
    ((key, run),) = HeaderParser(ethernet=False).runs(packets)
    return list(coalesced(key, run))


@pytest.mark.parametrize("version", [4, 6])
def test_nothing_is_lost_changed_or_reordered(version):
    chance, sequence, packets = random.Random(version), 2**32 - 50_000, []
    others = [{"ack": 8}, {"flags": 0x11}, {"window": 1}, {"ecn": 3}, {"hops": 1}]
    others += [{"options": b""}, {"options": b"\1" * 12}]
    for _ in range(2000):
        payload = chance.randbytes(chance.choice([1400] * 20 + [0, 1, 700, 1401]))
        changes = chance.choice([{}] * 60 + others)
        packets.append(segment(version, sequence, payload, **changes))
        sequence += len(payload) + chance.choice([0] * 30 + [1400, -1400])
    writes = written(packets)
    assert [cut_up(data) for data, _ in writes] == [held for _, held in writes]
    assert [each for _, held in writes for each in held] == packets
    assert len(writes) < len(packets) / 2


@pytest.mark.parametrize("version", [4, 6])
def test_a_long_run_is_split_at_the_largest_packet(version):
    packets = [segment(version, 1400 * n, bytes(1400)) for n in range(100)]
    assert [len(data) <= 10 + 2**16 - 1 for data, _ in written(packets)] == [True] * 3


@pytest.mark.parametrize("version", [4, 6])
def test_damaged_segments_are_passed_on(version):
    chance = random.Random(version)
    for _ in range(3000):
        packets = [bytearray(segment(version, 4 * n, bytes(4))) for n in range(3)]
        at, octet = chance.randrange(len(packets[0])), chance.randrange(256)
        for each in chance.sample(packets, chance.randint(1, 3)):
            each[at] = octet
        for key, run in HeaderParser(ethernet=False).runs(map(bytes, packets)):
            assert [each for _, held in coalesced(key, run) for each in held] == run
