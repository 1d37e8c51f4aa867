import asyncio
import ssl

import aiohttp
import pytest
import trustme

from tests.support.af import Af
from tests.support.http2 import H2Client
from tests.support.lab_core import Pcf
from tests.support.process import run
from tests.support.scenarios import SHIPPED
from tests.support.sim import ALLOCATED, SESSIONS, Sim, context, event
from tsctsf import Simulator
from tsctsf.base.errors import UserError
from tsctsf.cli.health import is_alive
from tsctsf.config.settings import make_settings

CA = trustme.CA()
LEAF = CA.issue_cert("127.0.0.1")


@pytest.fixture
def files(tmp_path):
    blobs = {"ca": CA.cert_pem, "cert": LEAF.cert_chain_pems[0], "key": LEAF.private_key_pem}
    for name, blob in blobs.items():
        blob.write_to_path(tmp_path / f"{name}.pem")
    return {name: str(tmp_path / f"{name}.pem") for name in blobs}


def client(*, certificate=False):
    tls = ssl.create_default_context()
    CA.configure_trust(tls)
    if certificate:
        LEAF.configure_cert(tls)
    return tls


def demanding_server(*protocols):
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    LEAF.configure_cert(tls)
    CA.configure_trust(tls)
    tls.verify_mode = ssl.CERT_REQUIRED
    tls.set_alpn_protocols(protocols)
    return tls


@pytest.fixture(autouse=True)
def trusting_sims(monkeypatch):
    monkeypatch.setattr(Sim, "trust", client(certificate=True))


async def test_both_http_versions_are_served_over_tls(start_sim, files):
    sim = await start_sim(tls={"cert": files["cert"], "key": files["key"]})
    assert (await sim.create()).startswith("https://127.0.0.1:")
    tls = client()
    tls.set_alpn_protocols(["http/1.1", "h2"])
    async with await H2Client.connect(sim.url, ssl=tls) as h2:
        assert h2.writer.get_extra_info("ssl_object").selected_alpn_protocol() == "h2"
        answer = await h2.request("POST", SESSIONS, sim.context())
    assert answer.headers["location"].startswith(sim.url)


@pytest.mark.parametrize("tls", [(), ("cert", "key"), ("cert", "key", "clientCa")])
async def test_the_health_check_follows_the_settings(start_sim, files, tls):
    sim = await start_sim(tls={name: files.get(name, files["ca"]) for name in tls})
    settings = make_settings(sim.settings | {"port": int(sim.url.rpartition(":")[2])})
    assert await asyncio.to_thread(is_alive, settings)
    await sim.stop()
    with pytest.raises(ConnectionRefusedError):
        is_alive(settings)


async def test_a_client_certificate_can_be_demanded(start_sim, files):
    sim = await start_sim(tls={"cert": files["cert"], "key": files["key"], "clientCa": files["ca"]})
    with pytest.raises(aiohttp.ClientError):
        await sim.request("GET", "/healthz", ssl=client())
    variables = {
        "TSCTSF_TLS_CA": files["ca"],
        "TSCTSF_TLS_CLIENT_CERT": files["cert"],
        "TSCTSF_TLS_CLIENT_KEY": files["key"],
    }
    result = await asyncio.to_thread(run, "run", "--url", sim.url, SHIPPED[0], **variables)
    assert result.returncode == 0, result.stdout + result.stderr


async def test_calls_out_verify_the_server_and_present_a_certificate(
    start_sim, files, aiohttp_server
):
    pcf = await Pcf().start(demanding_server("h2"))
    af = await Af().start(aiohttp_server, ssl=demanding_server("http/1.1"))
    core = {"pcf": pcf.url, "radio": "simulated"}
    identity = {"clientCert": files["cert"], "clientKey": files["key"]}
    try:
        for tls in (identity, {"ca": files["ca"]}):
            assert (await (await start_sim(core=core, tls=tls)).post()).status == 504
        sim = await start_sim(core=core, tls=identity | {"ca": files["ca"]})
        assert (await sim.request("POST", SESSIONS, context(af.url))).status == 201
        await af.wait_for(1)
        (session,) = sim.app.registry
        assert session.pcf_sessions[0].provenance.connection
    finally:
        await pcf.stop()
    assert (af.calls[0].body["events"], [each.http2 for each in pcf.seen]) == (
        [event(ALLOCATED)],
        [True],
    )


def test_a_simulator_in_a_test_can_use_tls_and_ignores_a_files_lab(tmp_path, files):
    LEAF.private_key_and_cert_chain_pem.write_to_path(both := tmp_path / "both.pem")
    (tmp_path / "lab.yaml").write_text("core: {pcf: 'http://127.0.0.1:1'}\ntls: {ca: none.pem}")
    with Simulator(tmp_path / "lab.yaml", tls={"cert": str(both)}) as simulator:
        assert (simulator.url[:6], simulator.sessions()) == ("https:", [])


async def test_a_wrong_file_is_named_at_start(start_sim, files, tmp_path):
    CA.issue_cert("other").private_key_pem.write_to_path(other := tmp_path / "other.pem")
    (der := tmp_path / "cert.der").write_bytes(b"\x30\x82\x01\xff")
    for tls, message in [
        ({"cert": "absent.pem"}, "absent.pem: cannot be read"),
        ({"cert": str(der)}, "cert.der: is not a PEM file"),
        ({"cert": files["cert"]}, "cert.pem: holds no private key"),
        ({"cert": files["key"], "key": files["cert"]}, "key.pem: holds no certificate"),
        ({"cert": files["cert"], "key": str(other)}, "other.pem: is not the key of"),
        ({"ca": files["key"]}, "key.pem: holds no certificate"),
        ({"clientCert": files["cert"], "clientKey": str(other)}, "other.pem: is not the key of"),
        ({"clientCa": files["ca"]}, "tls.clientCa needs tls.cert"),
    ]:
        with pytest.raises(UserError, match=message):
            await start_sim(tls=tls)
