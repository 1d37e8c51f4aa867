import pytest

from tsctsf.base.errors import UserError
from tsctsf.cli import demo_traffic
from tsctsf.config.sources import load_settings


def test_the_demo_tells_its_story(monkeypatch, capsys):
    monkeypatch.setattr(demo_traffic, "_SETTLE_SECONDS", 0)
    monkeypatch.setattr(demo_traffic, "_MEASURE_SECONDS", 0.02)
    demo_traffic.play_traffic_demo()
    told = " ".join(capsys.readouterr().out.split())
    assert told.count("% lost") == 5
    assert "The AF hears QOS_NOT_GUARANTEED appliedQosRef=low-resolution" in told
    assert told.count("The relay says") == told.count("is the wrong way round") == 1


def test_the_flag_takes_every_kind_of_address():
    flags = [
        "2001:DB8::2:6201:[::1]:5201",
        "[2001:db8::3]:0:localhost:1",
        "02:00:00:00:00:01:2:a:3",
    ]
    relays = load_settings(None, {}, {}, flags).relays
    assert {name: (each.ue, each.port, each.to) for name, each in relays.items()} == {
        "relay-1": ("2001:db8::2", 6201, "[::1]:5201"),
        "relay-2": ("2001:db8::3", None, "localhost:1"),
        "relay-3": ("02-00-00-00-00-01", 2, "a:3"),
    }


@pytest.mark.parametrize(
    ("flag", "words"),
    [
        ("10.45.0.2:6201:5201", "must be UE:PORT:HOST:PORT"),
        ("camera:6201:localhost:5201", "its UE is not an IPv4"),
        ("10.45.0.2:70000:localhost:5201", "its port must be"),
    ],
)
def test_a_bad_flag_is_named(flag, words):
    with pytest.raises(UserError, match=f"--relay {flag}.*{words}"):
        load_settings(None, {}, {}, [flag])
