"""A running simulator with an AF beside it. Whatever passes between them is validated."""

import asyncio
import json
import re
from dataclasses import dataclass

import aiohttp
from yarl import URL

from tests.support import camara, official
from tsctsf.app import Application
from tsctsf.config.settings import make_settings
from tsctsf.documents.merge_patch import merge_patch

UE = "10.45.0.2"
MAC = "02-00-00-00-00-01"
SESSIONS = "/ntsctsf-qos-tscai/v1/tsc-app-sessions"
START = "2030-01-01T00:00:00Z"
ALLOCATED = "SUCCESSFUL_RESOURCES_ALLOCATION"
FAILED = "FAILED_RESOURCES_ALLOCATION"
GUARANTEED = "QOS_GUARANTEED"
NOT_GUARANTEED = "QOS_NOT_GUARANTEED"
OUTCOMES = [ALLOCATED, FAILED, GUARANTEED, NOT_GUARANTEED]
FILTER = "permit out 17 from 192.0.2.10 5000 to 10.45.0.2 6000"
PROFILES = {
    "gold": {"gbrDl": "20 Mbps", "pdbMs": 10, "per": "1E-5"},
    "silver": {"gbrDl": "5 Mbps", "pdbMs": 20},
    "bronze": {"gbrDl": "1 Mbps", "pdbMs": 50},
}
SETTINGS = {
    "port": 0,
    "clock": "manual",
    "clockStart": START,
    "logLevel": "error",
    "qosProfiles": PROFILES,
}
# By root: the official file, the releases to check, and the path templates.
OFFICIAL_APIS = {
    "/ntsctsf-qos-tscai/v1": (
        official.TSCTSF,
        ("rel19",),
        [
            "/tsc-app-sessions",
            "/tsc-app-sessions/{appSessionId}",
            "/tsc-app-sessions/{appSessionId}/delete",
            "/tsc-app-sessions/{appSessionId}/events-subscription",
        ],
    ),
    "/3gpp-as-session-with-qos/v1": (
        official.NEF,
        ("rel19", "rel18", "rel17"),
        ["/{scsAsId}/subscriptions", "/{scsAsId}/subscriptions/{subscriptionId}"],
    ),
    "/eees-session-with-qos/v1": (
        official.EES,
        ("rel19", "rel18", "rel17"),
        ["/sessions", "/sessions/{sessionId}"],
    ),
    "/3gpp-service-parameter/v1": (
        official.SERVICE_PARAMETER,
        ("rel19", "rel18", "rel17"),
        ["/{afId}/subscriptions", "/{afId}/subscriptions/{subscriptionId}"],
    ),
    "/3gpp-monitoring-event/v1": (
        official.MONITORING,
        ("rel19",),
        ["/{scsAsId}/subscriptions", "/{scsAsId}/subscriptions/{subscriptionId}"],
    ),
    "/ntsctsf-time-sync/v1": (
        official.TIME_SYNC,
        ("rel19",),
        [
            "/subscriptions",
            "/subscriptions/{subscriptionId}",
            "/subscriptions/{subscriptionId}/configurations",
            "/subscriptions/{subscriptionId}/configurations/{configurationId}",
        ],
    ),
    "/ntsctsf-asti/v1": (
        official.ASTI,
        ("rel19",),
        ["/configurations", "/configurations/retrieve", "/configurations/{configId}"],
    ),
}


def event(name, applied=None, **more):
    return {"event": name, **({"appliedQosRef": applied} if applied else {}), **more}


def context(callback, **changes):
    """A request with no findings. `changes` is a merge patch."""
    base = {
        "afId": "plc",
        "notifUri": f"{callback}/session",
        "ueIpAddr": {"ipv4Addr": UE},
        "flowInfo": [{"flowId": 1, "flowDescriptions": [FILTER]}],
        "qosReference": "gold",
        "evSubsc": {"events": OUTCOMES, "notifUri": f"{callback}/events", "notifCorreId": "c1"},
        "suppFeat": "3F",
    }
    return merge_patch(base, changes)


@dataclass
class Reply:
    status: int
    headers: dict
    body: object

    @property
    def location(self):
        return self.headers["Location"]

    @property
    def refusal(self):
        """Status, cause and the first parameter blamed."""
        params = self.body.get("invalidParams", [{}])
        return self.status, self.body["cause"], params[0].get("param")


class Sim:
    trust = True

    def __init__(self, af, settings):
        self.af = af
        self.settings = merge_patch(SETTINGS, settings)
        self.app = None

    async def start(self):
        self.app = await Application(make_settings(self.settings)).__aenter__()
        return await self.attach(self.app.url, self.app.control_token)

    async def attach(self, url, token=None):
        """In place of `start`, for a simulator in another process."""
        self.url = url
        self._control_headers = {"Authorization": f"Bearer {token}"} if token else {}
        self.http = aiohttp.ClientSession(connector=aiohttp.TCPConnector(ssl=self.trust))
        return self

    async def stop(self):
        if self.app is None:
            return
        try:
            entries = await self.journal(kind="pcf")
        finally:
            await self.http.close()
            app, self.app = self.app, None
            await app.__aexit__()
        for entry in entries:
            if "body" in entry and "operation" in entry.get("details", {}):
                official.check_pcf_message(entry)
        for call in self.af.calls:
            check_callback(call.body)

    async def restart(self, **changes):
        """On the same port, so that Locations stay good."""
        self.settings = merge_patch(self.settings, {"port": URL(self.url).port, **changes})
        await self.stop()
        await self.start()

    async def request(self, method, url, body=None, *, data=None, headers=None, **options):
        url = self.url + url if url.startswith("/") else url
        if body is not None:
            data = json.dumps(body)
        headers = dict(headers or {})
        if data is not None:
            kind = "application/merge-patch+json" if method == "PATCH" else "application/json"
            headers.setdefault("Content-Type", kind)
        options.setdefault("allow_redirects", False)
        async with self.http.request(method, url, data=data, headers=headers, **options) as answer:
            content = await answer.read()
        reply = Reply(answer.status, answer.headers, json.loads(content) if content else None)
        check_reply(method, URL(url).raw_path, reply)
        return reply

    async def control(self, method, path, body=None, *, status=None, **options):
        headers = self._control_headers | options.pop("headers", {})
        reply = await self.request(method, f"/sim/v1{path}", body, headers=headers, **options)
        assert reply.status == status if status else reply.status < 300, reply.body
        return reply if status else reply.body

    def context(self, **changes):
        return context(self.af.url, **changes)

    async def post(self, **changes):
        return await self.request("POST", SESSIONS, self.context(**changes))

    async def create(self, **changes):
        """Returns the Location."""
        reply = await self.post(**changes)
        assert reply.status == 201, reply.body
        return reply.location

    async def established(self, **changes):
        """Create a session, and put its first events aside."""
        location = await self.create(**changes)
        await self.events()
        return location

    async def patch(self, location, **patch):
        return await self.request("PATCH", location, patch)

    async def delete(self, location, body=None):
        return await self.request("POST", f"{location}/delete", body)

    async def set_ue(self, ue=UE, **conditions):
        return await self.control("PATCH", f"/ues/{ue}", conditions)

    async def advance(self, seconds):
        return await self.control("POST", "/clock/advance", {"seconds": seconds})

    async def fault(self, kind, **fields):
        return await self.control("POST", "/faults", {"type": kind, **fields})

    async def calls(self):
        """The callbacks since the last look, once everything due has been attempted."""
        await self.advance(0)
        return self.af.take()

    async def events(self):
        """Like `calls`, as single events. A termination request is its cause."""
        return [each for call in await self.calls() for each in reports(call.body)]

    async def view(self, location):
        await self.advance(0)
        return await self.control("GET", f"/sessions/{location.rpartition('/')[2]}")

    async def component(self, location):
        """The media component that the PCF holds."""
        return (await self.view(location))["pcfRequest"]["ascReqData"]["medComponents"]["1"]

    async def items(self, path, **query):
        page = await self.control("GET", path, params=query)
        items = page["items"]
        while page["next"]:
            page = await self.control("GET", page["next"].removeprefix("/sim/v1"))
            items += page["items"]
        return items

    async def journal(self, **query):
        return await self.items("/journal", limit=1000, **query)

    async def summaries(self, kind):
        return [entry["summary"] for entry in await self.journal(kind=kind)]

    async def journalled(self, words, count=1):
        """Wait until that many entries hold these words."""
        journal = self.app.journal
        async with asyncio.timeout(30):
            while sum(words in entry.summary for entry in journal.since(0)) < count:
                await journal.wait_beyond(journal.last_seq)

    async def findings(self):
        return [(each["id"], each["pointer"]) for each in await self.items("/findings")]


def reports(body):
    if isinstance(body, list):
        return body
    if "termCause" in body:
        return [body["termCause"]]
    return body.get("events") or body.get("eventReports") or [body]


def check_reply(method, path, reply):
    if camara.root_of(path):
        camara.check_reply(method, path, reply)
    elif path.startswith("/oauth2/"):
        schema = "AccessTokenRsp" if reply.status == 200 else "AccessTokenErr"
        if reply.status in (200, 400, 401):
            official.check(reply.body, official.TOKENS, schema)
    elif reply.status >= 400:
        official.check_problem(reply)
    elif reply.status < 300:
        for root, (name, releases, templates) in OFFICIAL_APIS.items():
            if path.startswith(root):
                template = next(
                    t for t in templates if re.fullmatch(root + re.sub("{.*?}", "[^/]+", t), path)
                )
                official.check_answer(name, method, template, reply, releases)


def check_callback(body):
    both = ("rel17", "rel18")
    if isinstance(body, list):
        assert body
        for each in body:
            official.check(each, official.SERVICE_PARAMETER, "AfNotification", both)
    elif "specversion" in body:
        camara.check_event(body)
    elif "transaction" in body:
        official.check(body, official.NEF, "UserPlaneNotificationData", both)
    elif "sessionId" in body:
        official.check(body, official.EES, "UserPlaneEventNotification", both)
    elif body.keys() & {"monitoringEventReports", "cancelInd"}:
        official.check(body, official.MONITORING, "MonitoringNotification")
    elif "subscription" in body:
        official.check(body, official.NORTHBOUND_COMMON, "TestNotification", both)
    elif "subsNotifId" in body:
        official.check(body, official.TIME_SYNC, "TimeSyncExposureSubsNotif")
    elif "configNotifId" in body:
        official.check(body, official.TIME_SYNC, "TimeSyncExposureConfigNotif")
    elif "astiNotifId" in body:
        official.check(body, official.ASTI, "AstiConfigNotification")
    elif "termCause" in body:
        official.check(body, official.PCF, "TerminationInfo")
    else:
        official.check(body, official.TSCTSF, "EventsNotification")
