import os
import socket
import struct

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tsctsf.network.packets.classify import DetectionRule, PacketFilter, classify, unchecked_keys
from tsctsf.network.packets.ethernet_filter import EthernetFilter
from tsctsf.network.packets.headers import HeaderParser, destination_of, header_of, is_group
from tsctsf.network.packets.icmp import is_for_the_router, unreachable

UE, SERVER, UE6, SERVER6 = "10.45.0.2", "192.0.2.10", "2001:db8::2", "2001:db8:1::10"
MAC, PLC = "02-00-00-00-00-01", "02-00-00-00-00-10"
UDP = struct.pack("!HHHH", 5000, 6000, 8, 0)


def ipv4(payload=UDP, protocol=17, tos=0, fragment=0, number=1, options=b""):
    first, length = 0x45 + len(options) // 4, 20 + len(options) + len(payload)
    head = struct.pack("!BBHHHBBH", first, tos, length, number, fragment, 64, protocol, 0)
    return head + socket.inet_aton(SERVER) + socket.inet_aton(UE) + options + payload


def ipv6(payload=UDP, protocol=17, tos=0):
    ends = b"".join(socket.inet_pton(socket.AF_INET6, each) for each in (SERVER6, UE6))
    return struct.pack("!IHBB", 6 << 28 | tos << 20, len(payload), protocol, 64) + ends + payload


def fragment6(payload, offset, number=1, protocol=17):
    return ipv6(struct.pack("!BxHI", protocol, offset, number) + payload, 44)


def frame(kind, payload=b"", source=PLC, destination=MAC):
    return bytes.fromhex(f"{destination}{source}{kind}".replace("-", "")) + payload


def headers(*packets, ethernet=False, direction="downlink"):
    runs = HeaderParser(ethernet=ethernet).runs(packets)
    return [key and header_of(key, direction) for key, run in runs for _ in run]


HOP_BY_HOP = bytes((17, 0)) + bytes(6)
EXAMPLES = [
    ipv4(),
    ipv4(options=bytes(8), fragment=0x2000),
    ipv4(bytes((8, 0)) + bytes(6), protocol=1),
    ipv6(),
    ipv6(HOP_BY_HOP + UDP, 0),
    ipv6(bytes((58, 0)) + bytes(6) + bytes((143, 0)), 0),
    fragment6(UDP, 1),
    fragment6(b"", 8, protocol=58),
    frame("88A8006481000065" + "0800", ipv4()),
    frame("86DD", ipv6()),
]


@pytest.mark.parametrize(
    "packet",
    [
        ipv4(tos=0xBB),
        ipv4(tos=0xB8, options=bytes(4)),
        ipv6(tos=0xB9),
        ipv6(HOP_BY_HOP + UDP, 0, 0xB8),
    ],
)
def test_the_ports_are_found_behind_options_and_the_ecn_bits_are_left_out(packet):
    (header,) = headers(packet)
    assert (header.protocol, header.server_port, header.ue_port, header.tos) == (
        "udp",
        5000,
        6000,
        0xB8,
    )
    assert (header.server_address, header.ue_address) in ((SERVER, UE), (SERVER6, UE6))


@pytest.mark.parametrize(
    "packets",
    [
        [ipv4(fragment=0x2000), ipv4(b"rest", fragment=1), ipv4(b"rest", fragment=1, number=2)],
        [fragment6(UDP, 1), fragment6(b"rest", 8), fragment6(b"rest", 8, number=2)],
    ],
)
def test_later_fragments_follow_their_own_first(packets):
    assert [each.ue_port for each in headers(*packets)] == [6000, 6000, None]


@pytest.mark.parametrize("whole", EXAMPLES[:8], ids=range(8))
def test_every_truncation_of_a_packet_is_malformed(whole):
    assert headers(whole) != [None]
    assert headers(*(whole[:size] for size in range(len(whole)))) == [None] * len(whole)


def ethernet(*args, **keys):
    return PacketFilter("permit out ip from any to any", ethernet=EthernetFilter(*args, **keys))


ONLY_PLC = PLC, PLC


@pytest.mark.parametrize(
    ("packet", "wanted", "reason"),
    [
        (ipv4(tos=0xB8), PacketFilter("permit out 17 from any to any 6000", tos="A0E0"), None),
        (ipv4(), PacketFilter("permit out ip from any to any", tos="46"), "not four hexadecimal"),
        (ipv4(protocol=1), PacketFilter("permit out ip from any to any 80"), "have no ports"),
        (ipv4(protocol=47), PacketFilter("permit out 6 from any to any"), "the packets' is 47"),
        (ipv6(), PacketFilter("permit out ip from 0.0.0.0/0 to any"), "source address 0.0.0.0/0"),
        (ipv4(), ethernet("0800"), "these are IP packets"),
        (frame("88F7"), ethernet("0x88f7", source=(MAC, PLC)), None),
        (frame("88F7"), ethernet("8892"), "whose ethType is 88F7"),
        (frame("88F7"), ethernet("PTP"), "matches nothing"),
        (frame("88F7"), ethernet("88F7", destination=ONLY_PLC), f"the frames' is {MAC}"),
        (frame("88F7"), ethernet("88F7", destination=ONLY_PLC, both_ways=True), None),
        (frame("88A800648100C06588F7"), ethernet("88F7", vlan_tags=("C065", "0064")), None),
        (frame("88A8006488F7"), ethernet("88F7", vlan_tags=("", "0064")), None),
        (frame("88A8006488F7"), ethernet("88F7", vlan_tags=("0064",)), "the frames have none"),
        (
            frame("0800", ipv4()),
            ethernet("0800", ip_filter="permit  out UDP from any to any"),
            None,
        ),
        (
            frame("0800", ipv4()),
            ethernet("0800", ip_filter="permit out 6 from any to any"),
            "UDP is 17",
        ),
        (
            frame("0800", b"x"),
            ethernet("0800", ip_filter="permit out ip from any to any"),
            "hold none",
        ),
    ],
    ids=range(17),
)
def test_a_filter_is_held_against_the_whole_real_header(packet, wanted, reason):
    (header,) = headers(packet, ethernet=packet[0] == 2)
    rule = DetectionRule("a", [wanted])
    session, mismatches = classify(header, [rule])
    if reason:
        assert (session, reason in mismatches["a"]) == (None, True), mismatches
    else:
        assert (session, unchecked_keys(header, rule)) == ("a", [])


@st.composite
def damaged(draw):
    packet = bytearray(draw(st.sampled_from(EXAMPLES)))
    telling = st.sampled_from([0, 1, 2, 6, 17, 43, 44, 58, 60, 0x45, 0x4F, 0x60, 0x81, 0xE0, 0xFF])
    for _ in range(draw(st.integers(0, 4))):
        packet[draw(st.integers(0, len(packet) - 1))] = draw(telling | st.integers(0, 255))
    return bytes(packet[: draw(st.none() | st.integers(0, len(packet)))])


RULES = [
    DetectionRule("a", [PacketFilter(f"permit out 17 from {SERVER} 1-9 to {UE6}", tos="B8FC")]),
    DetectionRule(
        "b", [ethernet("0800", vlan_tags=("", "0064"), ip_filter=f"permit in 6 from {UE} to any 1")]
    ),
]


@pytest.mark.timeout(900)  # The soak takes minutes.
@settings(max_examples=int(os.environ.get("TSCTSF_FUZZ_EXAMPLES", 2)) * 100)
@given(st.lists(damaged() | st.binary(max_size=80), min_size=1, max_size=4))
def test_any_bytes_are_parsed_classified_and_answered_without_harm(packets):
    for is_ethernet in (False, True):
        runs = HeaderParser(ethernet=is_ethernet).runs(packets)
        assert [each for _, run in runs for each in run] == packets
        for key, (packet, *_) in (each for each in runs if each[0]):
            assert len(destination_of(key)) in ((6,) if is_ethernet else (4, 16))
            assert classify(header_of(key, "downlink"), RULES).session in (None, "a", "b")
            if is_ethernet:
                continue
            if is_group(destination_of(key)):
                assert is_for_the_router(key, packet) in (True, False)
            elif error := unreachable(key, packet):
                ((error_key, _),) = HeaderParser(ethernet=False).runs([error])
                assert key[3].startswith(destination_of(error_key))
                assert unreachable(error_key, error) is None
