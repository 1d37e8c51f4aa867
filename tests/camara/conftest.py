import pytest

from tests.support import camara


class App:
    """An application that uses CAMARA's APIs, with the test's AF as its sink."""

    def __init__(self, sim):
        self.sim = sim

    async def request(self, method, url, body=None, token=None, **options):
        headers = {"Authorization": f"Bearer {token}"} if token else {}
        return await self.sim.request(method, url, body, headers=headers, **options)

    async def post(self, token=None, **changes):
        body = camara.session(**{"sink": f"{self.sim.af.url}/sink"} | changes)
        return await self.request("POST", camara.SESSIONS, body, token)

    async def create(self, token=None, **changes):
        """Returns the Location, and puts the first event aside."""
        return await self._established(await self.post(token, **changes))

    async def assign(self, token=None, **changes):
        body = camara.assignment(**{"sink": f"{self.sim.af.url}/sink"} | changes)
        return await self._established(await self.request("POST", camara.ASSIGNMENTS, body, token))

    async def read(self, location, token=None):
        await self.sim.advance(0)
        return (await self.request("GET", location, token=token)).body

    async def extend(self, location, seconds):
        body = {"requestedAdditionalDuration": seconds}
        return await self.request("POST", f"{location}/extend", body)

    async def token(self, **grant):
        return (await self.sim.control("POST", "/tokens", grant))["accessToken"]

    async def events(self):
        """Each as its reason, or else its status."""
        data = [call.body["data"] for call in await self.sim.calls()]
        return [each.get("statusInfo", each["qosStatus"]) for each in data]

    async def _established(self, reply):
        assert reply.status == 201, reply.body
        await self.sim.calls()
        return reply.location


@pytest.fixture
def start_app(start_sim):
    async def start(**settings):
        return App(await start_sim(**settings))

    return start


@pytest.fixture
def app(sim):
    return App(sim)
