"""The TSCTSF's behaviour is the same with the mock PCF, and with a remote one over HTTP/2."""

import pytest

from tests.support.lab_core import LabCore


@pytest.fixture(params=["mock", "remote"])
async def usual_settings(request):
    if request.param == "mock":
        yield {}
        return
    async with LabCore() as lab:
        yield {"core": {"pcf": lab.pcf.url, "radio": "simulated"}}
