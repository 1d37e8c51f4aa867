import pytest
from openapi_spec_validator import validate
from prometheus_client.parser import text_string_to_metric_families

from tests.support.sim import SESSIONS


@pytest.mark.parametrize("path", ["/healthz", "/readyz"])
async def test_probes_need_no_token(start_sim, path):
    sim = await start_sim(controlToken="secret")
    assert (await sim.request("GET", path)).status == 200


async def test_the_description_is_valid_and_covers_the_routes(sim):
    document = (await sim.request("GET", "/openapi.json")).body
    validate(document)
    assert set(document["paths"][SESSIONS + "/{appSessionId}"]) == {"get", "patch"}
    assert "/sim/v1/ues/{address}" in document["paths"]
    requirement = document["components"]["schemas"]["TscQosRequirement"]
    assert "req5Gsdelay" in requirement["properties"]


async def test_metrics_count_what_happened(sim):
    sim.af.script = [500]
    await sim.established(suppFeat=None)
    await sim.post(afId=None)
    async with sim.http.get(f"{sim.url}/metrics") as answer:
        families = text_string_to_metric_families(await answer.text())
    values = {(s.name, *s.labels.values()): s.value for f in families for s in f.samples}
    assert values["tsctsf_request_seconds_count", "tsctsf", "create", "201"] == 1
    assert values["tsctsf_request_seconds_count", "tsctsf", "create", "400"] == 1
    assert values["tsctsf_sessions", "tsctsf", "guaranteed"] == 1
    assert values["tsctsf_deliveries_total", "failed"] == 1
    assert values["tsctsf_findings_total", "no-supp-feat"] == 1
    assert values["tsctsf_backlog",] == 1
