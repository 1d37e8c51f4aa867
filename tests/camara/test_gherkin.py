"""CAMARA's own test scenarios, read from outside the project. docs/camara.md has the tally."""

import ssl

import pytest
import trustme
from gherkin import Compiler, Parser

from tests.camara.gherkin_steps import SETTINGS, Run
from tests.support import camara
from tests.support.af import Af

pytestmark = pytest.mark.skipif(not camara.AT_HAND, reason=camara.WHY_NOT)

FEATURES = sorted((camara.FOLDER / "r3.2" / "Test_definitions").glob("*.feature"))
# No device or profile is restricted, and revoking is synchronous.
CANNOT_APPLY = (
    "_C01.07",
    "retrieveQoSProfiles_04",
    "retrieveQoSProfiles_05",
    "retrieveQoSProfiles_06",
    "revokeQosAssignment_02",
    "revokeQosAssignment_04",
)
# The one step of each that contradicts the OpenAPI files. It must fail, and the others pass.
CONTRADICTIONS = {
    "createSession_02_2": "org.camaraproject.qod.v1",
    "deleteSession_02": "org.camaraproject.qod.v1",
    "createSession_400.9": "INVALID_ARGUMENT",
    "revokeQosAssignment_03": "Bearer: ",
}


def scenarios_in(path):
    """An outline once for each of its examples."""
    document = Parser().parse(path.read_text("utf-8")) | {"uri": path.name}
    return [
        (each["tags"][0]["name"], each["astNodeIds"][0], [step["text"] for step in each["steps"]])
        for each in Compiler().compile(document)
    ]


def test_the_tally_in_the_docs():
    tags = [*{(p, node): tag for p in FEATURES for tag, node, _ in scenarios_in(p)}.values()]
    counts = [
        sum(any(name in tag for name in names) for tag in tags)
        for names in (CANNOT_APPLY, CONTRADICTIONS)
    ]
    assert (len(tags), counts) == (157, [10, 4])


@pytest.mark.parametrize("path", FEATURES, ids=lambda path: path.stem)
async def test_every_scenario_that_applies_passes(start_sim, aiohttp_server, tmp_path, path):
    authority, context = trustme.CA(), ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    authority.issue_cert("127.0.0.1").configure_cert(context)
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    sink = await Af().start(aiohttp_server, ssl=context)
    sim = await start_sim(**SETTINGS, tls={"ca": str(tmp_path / "ca.pem")})
    for tag, _, steps in scenarios_in(path):
        if any(name in tag for name in CANNOT_APPLY):
            continue
        await sim.control("POST", "/reset")
        run, failures = Run(sim, sink), {}
        for text in steps:
            try:
                await run.do(text)
            except AssertionError as error:
                failures[text] = error
        expected = [
            text
            for name, words in CONTRADICTIONS.items()
            for text in steps
            if name in tag and words in text
        ]
        assert [*failures] == expected, (tag, failures)
