import pytest

from tsctsf.network.packets.classify import Header, Rule, classify

UE = "10.45.0.2"
VIDEO = Header("downlink", "udp", UE, 6000, "192.0.2.7", 5201, "video")
VAGUE = Header("downlink", "udp", UE)


@pytest.mark.parametrize(
    ("header", "text"),
    [
        (VIDEO, "permit out ip from any to any"),
        (VIDEO, f"permit out 17 from 192.0.2.7 5201 to {UE} 6000"),
        (VIDEO, "permit out 17 from 192.0.2.9/24 80,5000-5300 to 10.45.0.0/16"),
        (VAGUE, f"permit out 17 from 203.0.113.1 9 to {UE} 9"),
        (VIDEO._replace(direction="uplink"), f"permit in 17 from {UE} 6000 to 192.0.2.7 5201"),
        (Header("uplink", "tcp", "2001:db8::2"), "permit in 6 from 2001:db8::/64 to any"),
    ],
)
def test_a_filter_that_fits_gives_the_packets_its_session(header, text):
    assert classify(header, [Rule("a", [text])]) == ("a", {})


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
    assert classify(header, [Rule("a", [text])]) == (None, {"a": f'"{text}" {reason}'})


def test_the_first_session_that_matches_wins():
    rules = [
        Rule("a", app_id="voice"),
        Rule("b"),
        Rule("c", app_id="video"),
        Rule("d", (), "video"),
    ]
    assert classify(VIDEO, rules) == (
        "c",
        {
            "a": 'its appId is "voice", and the relay\'s is "video"',
            "b": "it has no flow description and no appId",
        },
    )
    assert classify(VAGUE, rules).session == "a"
