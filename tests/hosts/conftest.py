import pytest

from tests.support.hosts import Hosts, require_hosts


@pytest.fixture
async def hosts(sim):
    require_hosts()
    async with Hosts(sim.url) as started:
        yield started
