"""A secret in a callback's URI is shown by no read of the control API."""

import json
import stat

from tests.support import camara
from tests.support.northbound import NEF
from tsctsf.api.control.catalogue import OPERATIONS

SECRET = "s3cr3t-in-a-uri"


async def test_no_read_shows_it(sim):
    uri = f"{sim.af.url}/hook?token={SECRET}"
    sim.af.usual = 400
    locations = [
        await sim.create(notifUri=uri, evSubsc={"notifUri": uri}),
        await NEF.create(sim, notificationDestination=uri),
        (await sim.request("POST", camara.SESSIONS, camara.session(sink=uri))).location,
    ]
    await sim.advance(1)
    paths = [
        each.path for each in OPERATIONS.values() if each.method == "GET" and not each.variables
    ]
    paths = [each for each in paths if not each.endswith(("/stream", "/wait"))]
    paths += [f"/sessions/{each.rpartition('/')[2]}" for each in locations]
    for path in paths:
        async with sim.http.get(f"{sim.url}/sim/v1{path}") as answer:
            assert SECRET not in await answer.text(), path
    assert "token=REDACTED" in json.dumps(await sim.items("/sessions"))


async def test_a_new_database_is_for_its_owner_alone(start_sim, tmp_path):
    await (await start_sim(db=str(tmp_path / "new.db"))).create()
    assert {stat.S_IMODE(each.stat().st_mode) for each in tmp_path.glob("new.db*")} == {0o600}
