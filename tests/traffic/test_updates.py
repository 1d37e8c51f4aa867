"""A change to one UE sends only that UE's part of the configuration, and loses nothing by it."""

import random

from tests.support.traffic import Datagrams
from tsctsf.traffic.config_builder import ConfigBuilder
from tsctsf.traffic.messages import ProcessOrder
from tsctsf.traffic.process import RelayProcess

UES = [f"10.45.0.{number}" for number in range(2, 8)]
RELAYED = UES[:4]
CELLS = {"hall": {"capacityDl": "50 Mbps"}, "yard": {"capacityDl": "30 Mbps"}}


async def test_the_updates_add_up_to_the_configuration_that_would_be_made_anew(
    start_sim, monkeypatch
):
    with Datagrams() as target:
        relays = {ue: {"ue": ue, "to": target.to, "appId": "a"} for ue in RELAYED}
        sim = await start_sim(db=":memory:", cells=CELLS, network={"cell": "hall"}, relays=relays)
    supervisor, sent, ask = sim.app.relays.supervisor, [], RelayProcess.ask
    monkeypatch.setattr(RelayProcess, "ask", lambda self, it: sent.append(it) or ask(self, it))
    by_key = {each.key: each.relay for each in sim.app.relays.records.values()}
    # What the process has been told.
    airs, links = dict(supervisor.config.airs), dict(supervisor.config.links)
    routes = dict(supervisor.config.routes)
    chance, sessions = random.Random(1), []
    for _ in range(80):
        ue, choice = chance.choice(UES), chance.randrange(5)
        if choice < 2:
            body = {"ueIpAddr": {"ipv4Addr": ue}, "appId": chance.choice("ab"), "flowInfo": None}
            reply = await sim.post(**body, altQosReferences=["silver", "bronze"], evSubsc=None)
            sessions += [reply.location] if reply.status == 201 else []
        elif choice == 2 and sessions:
            await sim.delete(sessions.pop(chance.randrange(len(sessions))))
        else:
            capacity = f"{chance.choice((10, 25, 60))} Mbps"
            changes = {"cell": chance.choice((*CELLS, "")), "connected": chance.random() > 0.1}
            await sim.set_ue(ue, capacityDl=capacity, **changes)
        for instruction in (each for each in sent if hasattr(each, "config")):
            assert not isinstance(instruction, ProcessOrder)
            airs |= instruction.config.airs
            links |= instruction.config.links
            routes |= instruction.config.routes
        sent.clear()
        fresh = ConfigBuilder(supervisor._links, seed=supervisor.config.seed)
        fresh.build_all(by_key, {}, ())
        assert (links, routes) == (fresh.config.links, fresh.config.routes)
        for key, air in fresh.config.airs.items():
            assert abs(airs[key].left - air.left) < 1e-12

    await sim.set_ue(RELAYED[0], delayUlMs=3)
    (update,) = (each for each in sent if hasattr(each, "config"))
    assert update.config.links.keys() == {f"{RELAYED[0]}/uplink", f"{RELAYED[0]}/downlink"}
