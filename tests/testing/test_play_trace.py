import asyncio

import pytest
import requests

from tests.support.sim import PROFILES, UE, context
from tests.support.traffic import Datagrams
from tsctsf import Simulator


def test_a_long_trace_gives_more_events_than_the_journal_holds(tmp_path):
    rows = "".join(f"{n} {8 if n % 250 == 100 else 50} -80\n" for n in range(3000))
    (tmp_path / "drive.log").write_text(rows)
    with Simulator(qosProfiles=PROFILES, limits={"journalEntries": 60}) as sim:
        requests.post(f"{sim.api_url}/tsc-app-sessions", json=context(sim.callback_url))
        columns = {"time": 1, "capacityDl": "2:Mbps"}
        summary = sim.play_trace(tmp_path / "drive.log", UE, columns=columns)
        assert (summary["seconds"], summary["ignored"]) == (2999, ["column 3"])
        events = [each["event"] for each in sim.events()]
        assert events[1:] == ["QOS_NOT_GUARANTEED", "QOS_GUARANTEED"] * 12
        with pytest.raises(ValueError, match="has no header row"):
            sim.play_trace(tmp_path / "drive.log")


async def test_on_a_real_clock_a_relay_lives_through_the_trace(tmp_path):
    (tmp_path / "outage.csv").write_text("time,per\n0,0\n0.05,1\n")
    (tmp_path / "back.csv").write_text("time,per\n0,1\n0.05,0\n")
    with Datagrams() as client, Datagrams() as target:
        async with Simulator(clock="real", relays={"a": {"ue": UE, "to": target.to}}) as sim:
            port = (await sim.aio.relay("a"))["port"]
            await sim.aio.play_trace(tmp_path / "outage.csv", UE)
            client.send(("127.0.0.1", port), b"lost")
            async with asyncio.timeout(20):
                while not (await sim.aio.relay("a"))["uplink"]["dropped"]:
                    pass
            await sim.aio.play_trace(tmp_path / "back.csv", UE)
            client.send(("127.0.0.1", port), b"passed")
            assert await target.take(1) == [b"passed"]
