import pytest

from tsctsf.network.packets.classify import (
    DetectionRule,
    PacketFilter,
    PacketHeader,
    classify,
    unchecked_keys,
)

UE = "10.45.0.2"
VIDEO = PacketHeader("downlink", "udp", UE, 6000, "192.0.2.7", 5201, "video")
VAGUE = PacketHeader("downlink", "udp", UE)


def rule(session, texts=(), app_id=None):
    return DetectionRule(session, [PacketFilter(text) for text in texts], app_id)


@pytest.mark.parametrize(
    ("header", "text"),
    [
        (VIDEO, "permit out ip from any to any"),
        (VIDEO, f"permit out 17 from 192.0.2.7 5201 to {UE} 6000"),
        (VIDEO, "permit out 17 from 192.0.2.9/24 80,5000-5300 to 10.45.0.0/16"),
        (VAGUE, f"permit out 17 from 203.0.113.1 9 to {UE} 9"),
        (VIDEO._replace(direction="uplink"), f"permit in 17 from {UE} 6000 to 192.0.2.7 5201"),
        (PacketHeader("uplink", "tcp", "2001:db8::2"), "permit in 6 from 2001:db8::/64 to any"),
    ],
)
def test_a_filter_that_fits_gives_the_packets_its_session(header, text):
    assert classify(header, [rule("a", [text])]) == ("a", {})


@pytest.mark.parametrize(
    ("header", "text", "reason"),
    [
        (VIDEO, f"permit in 17 from {UE} to any", "is for the other direction, the uplink"),
        (VIDEO, "permit out 6 from any to any", "is for protocol 6, and UDP is 17"),
        (
            VAGUE,
            f"permit out 17 from {UE} to any",
            "is the wrong way round: it has the UE's address as its source, and in the downlink"
            " the UE is the destination",
        ),
        (
            VIDEO,
            "permit out 17 from any to 10.45.0.3",
            f"has the destination address 10.45.0.3, and the UE's is {UE}",
        ),
        (
            VIDEO,
            "permit out 17 from 2001:db8::/64 to any",
            "has the source address 2001:db8::/64, and the server's is 192.0.2.7",
        ),
        (
            VIDEO,
            "permit out 17 from any to any 5201",
            "has the destination port 5201, and the UE's is 6000",
        ),
        (
            VIDEO._replace(direction="uplink"),
            "permit in 17 from any to any 1-5200,5202",
            "has the destination port 1-5200,5202, and the server's is 5201",
        ),
    ],
)
def test_a_filter_that_does_not_fit_says_which_part(header, text, reason):
    assert classify(header, [rule("a", [text])]) == (None, {"a": f'"{text}" {reason}'})


def test_the_first_session_that_matches_wins():
    rules = [
        rule("a", app_id="voice"),
        rule("b"),
        rule("c", app_id="video"),
        rule("d", (), "video"),
    ]
    assert classify(VIDEO, rules) == (
        "c",
        {
            "a": 'its appId is "voice", and the relay\'s is "video"',
            "b": "it has no flow description and no appId",
        },
    )
    assert classify(VAGUE, rules).session == "a"


EXACT = f"permit out 17 from 192.0.2.7 5201 to {UE} 6000"


@pytest.mark.parametrize(
    ("header", "texts", "app_id", "keys"),
    [
        (VAGUE, [EXACT], None, ["serverAddress", "serverPort", "uePort"]),
        (VIDEO, [EXACT], None, []),
        (VIDEO._replace(server_port=None), [EXACT], None, ["serverPort"]),
        (VAGUE, [f"permit out 17 from any to {UE}"], None, []),
        (VAGUE, ["permit out 17 from 0.0.0.0/0 0-65535 to any"], None, []),
        (VAGUE, ["permit out 17 from ::/0 to any"], None, ["serverAddress"]),
        (
            VAGUE._replace(direction="uplink"),
            ["permit in 17 from any 1-9 to any"],
            None,
            ["uePort"],
        ),
        (VIDEO._replace(ue_address=None), [EXACT], None, ["ueAddress"]),
        # Only the filters that match count, and one that is certain settles it.
        (
            VAGUE,
            ["permit out 6 from any 1 to any", "permit out 17 from any to any 2"],
            None,
            ["uePort"],
        ),
        (VAGUE, [EXACT, "permit out ip from any to any"], None, []),
        (VAGUE, [], "video", ["appId"]),
        (VIDEO, [], "video", []),
        (VAGUE, ["permit out 17 from any 1 to any"], "video", ["appId", "serverPort"]),
    ],
)
def test_a_match_names_what_it_did_not_compare(header, texts, app_id, keys):
    matching = rule("a", texts, app_id)
    assert classify(header, [matching]).session == "a"
    assert unchecked_keys(header, matching) == keys
