import socket

from playwright.async_api import expect

from tests.support.hosts import SERVER, Hosts, require_hosts, take
from tests.support.sim import UE
from tests.support.traffic import Datagrams


async def test_a_relay_is_added_plotted_and_explained(page, sim):
    await page.goto(f"{sim.url}/#/traffic")
    with Datagrams() as client, Datagrams() as target:
        for label, text in (("Name", "video"), ("UE", UE), ("Target", target.to)):
            await page.get_by_label(label, exact=True).fill(text)
        await page.get_by_role("button", name="Add the relay").click()
        await expect(page.locator(".plot svg")).to_be_visible()
        await page.get_by_label("Target").fill("127.0.0.1:9")
        await page.keyboard.press("Enter")
        await expect(page.locator(".notice")).to_contain_text("There is a relay video already")
        client.send(("127.0.0.1", (await sim.control("GET", "/relays/video"))["port"]), bytes(1234))
        await target.take(1)
    backwards = [{"flowId": 1, "flowDescriptions": [f"permit out 17 from {UE} to any"]}]
    await sim.create(flowInfo=backwards)
    await expect(page.get_by_role("cell", name="1,234")).to_be_visible()
    await expect(page.locator(".mark.good")).to_have_text("SUCCESSFUL_RESOURCES_ALLOCATION")
    await expect(page.get_by_text("is the wrong way round")).to_be_visible()
    await sim.create()
    unchecked = "with these unchecked: serverAddress, serverPort, uePort"
    await expect(page.get_by_text(unchecked)).to_be_visible()
    await expect(page.get_by_role("row", name="TCP held back 0 ms 0 ms")).to_be_visible()


async def test_a_hosts_flow_shows_the_filter_with_the_wrong_port(page, sim):
    require_hosts()
    session = (await sim.create()).rpartition("/")[2]
    async with Hosts(sim.url) as hosts:
        ue, server = await hosts.attach(f"--ue {UE}", f"--server {SERVER} --name cloud.test")
        receiver = ue.udp(6000)
        server.udp(5001).sendto(bytes(1206), (UE, 6000))
        await take(receiver)
        server.make(protocol=socket.IPPROTO_ICMP).sendto(b"\x08" + bytes(7), (UE, 0))
        await page.goto(f"{sim.url}/#/traffic")
        flow = page.get_by_role("row", name=f"UDP from {SERVER} port 5001 to {UE} port 6000 1,234")
        wrong = "has the source port 5000, and the server's is 5001"
        await expect(flow.locator(".unmet")).to_contain_text(wrong)
        await expect(page.locator(".flow .soft", has_text="and ICMP is 1")).to_be_visible()
        await expect(page.get_by_role("row", name=f"{SERVER} cloud.test server")).to_be_visible()
        server.udp(5000).sendto(b"", (UE, 6000))
        await expect(page.get_by_text(f"20 Mbps guaranteed, of session {session}")).to_be_visible()
