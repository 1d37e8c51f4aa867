import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tsctsf.core.rules import flow_filters
from tsctsf.core.rules.flow_filters import parse_flow_description


@pytest.mark.parametrize(
    "text",
    [
        "permit out ip from any to any",
        "permit in 17 from 10.45.0.2 6000 to 192.0.2.0/24 5000",
        "permit out 6 from 2001:db8::/32 to 2001:db8::1 80,443,8000-8080",
    ],
)
def test_a_proper_filter_is_kept_as_it_is(text):
    assert parse_flow_description(text) == ((text,), (), ())


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "must have the form"),
        ("permit in", "must have the form"),
        ("permit in ip from any to", "must have the form"),
        ("permit in ip from any to any 80 frag", "must have the form"),
        ("permit in ip from any to any\n", "must have the form"),
        ("deny in ip from any to any", '"permit"'),
        ("permit up ip from any to any", "direction"),
        ("permit in 256 from any to any", "protocol"),
        ("permit in ip from assigned to any", "IP address"),
        ("permit in ip from !10.0.0.1 to any", "IP address"),
        ("permit in ip from 10.0.0.1\0 to any", "IP address"),
        ("permit in ip from 10.0.0.1/33 to any", "prefix length"),
        ("permit in ip from 10.0.0.1 to ::1", "mixes"),
        ("permit in 6 from any to any 65536", "ports"),
        ("permit in 6 from any to any 9-1", "ports"),
        ("permit in 6 from any \u00b2 to any", "ports"),
    ],
)
def test_a_malformed_filter_is_refused_with_the_reason(text, words):
    with pytest.raises(ValueError, match=words):
        parse_flow_description(text)


SAMPLE = "permit in 17 from 10.0.0.1/8 5 to any 1-2, permit out udp from ::1 to any"
WORDS = SAMPLE.split()
replacements = st.sampled_from([*WORDS, "", ","]) | st.text(max_size=4)


@settings(max_examples=500)
@given(st.dictionaries(st.integers(0, len(WORDS) - 1), replacements, max_size=3))
def test_whatever_is_accepted_is_passed_on_in_a_form_that_stays_the_same(edits):
    try:
        parsed = parse_flow_description(" ".join(edits.get(i, w) for i, w in enumerate(WORDS)))
    except ValueError as error:
        assert str(error).startswith(("must", "has", "mixes"))  # noqa: PT017
        return
    for each in parsed.filters:
        assert parse_flow_description(each).filters == (each,)


@given(st.from_regex(flow_filters._PLAIN_IPV4_FILTER, fullmatch=True))
def test_the_quick_path_agrees_with_the_full_parse(text):
    assert parse_flow_description(f" {text}") == parse_flow_description(text) == ((text,), (), ())
