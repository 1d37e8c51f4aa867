"""An NRF, a BSF, a PCF and an SCP for tests, each a server that validates what it is sent."""

import asyncio
import itertools
import json
import uuid
from dataclasses import dataclass

from aiohttp import web

from tests.support import official
from tsctsf.documents.merge_patch import merge_patch
from tsctsf.sbi.client import Client
from tsctsf.sbi.server import Server

APP_SESSIONS = "/npcf-policyauthorization/v1/app-sessions"
SUPI = "imsi-001010000000001"


@dataclass
class Seen:
    method: str
    path: str
    query: dict
    headers: dict
    body: object
    http2: bool


def problem(status, headers=None, **members):
    body = {"status": status, **members}
    return web.json_response(
        body, status=status, headers=headers, content_type="application/problem+json"
    )


class Function:
    """`script` holds responses, or handlers that get the usual answer's coroutine function."""

    def __init__(self):
        self.seen, self.script, self.complaints = [], [], []
        self.speaks_http2 = True
        self.port = 0
        self.profile = {}
        self._news = asyncio.Condition()

    async def start(self, tls=None):
        app = web.Application()
        app.router.add_route("*", "/{path:.*}", self._handle)
        self._server = Server()
        self.port = await self._server.bind("127.0.0.1", self.port, tls)
        self.url = f"{'https' if tls else 'http'}://127.0.0.1:{self.port}"
        await self._server.serve(app)
        return self

    async def stop(self):
        await self._server.close(0.01)

    @property
    def connections(self):
        return self._server.connections

    async def until(self, condition):
        async with asyncio.timeout(30), self._news:
            await self._news.wait_for(condition)

    def calls(self, method, ending=""):
        return [each for each in self.seen if each.method == method and each.path.endswith(ending)]

    async def _handle(self, request):
        form = request.content_type == "application/x-www-form-urlencoded"
        body = dict(await request.post()) if form else json.loads(await request.read() or "null")
        http2 = bool(request.get_extra_info("http2"))
        seen = Seen(request.method, request.path, dict(request.query), request.headers, body, http2)
        if request.method == "GET" and request.path.startswith(APP_SESSIONS):
            # These come at any time, so they take nothing from the script.
            return await self.answer(seen)
        self.seen.append(seen)
        await self._tell()

        async def usual():
            try:
                assert http2 == self.speaks_http2
                assert request.headers["User-Agent"].startswith("TSCTSF-")
                return await self.answer(seen)
            except AssertionError as error:
                self.complaints.append(error)
                raise
            finally:
                await self._tell()

        scripted = self.script.pop(0) if self.script else None
        if scripted is None:
            return await usual()
        return await scripted(usual) if callable(scripted) else scripted

    async def _tell(self):
        async with self._news:
            self._news.notify_all()


class Gate:
    """A scripted answer that waits until it is opened."""

    def __init__(self):
        self.reached, self.opened = asyncio.Event(), asyncio.Event()

    async def __call__(self, usual):
        self.reached.set()
        await self.opened.wait()
        return await usual()


class Pcf(Function):
    def __init__(self):
        super().__init__()
        self.sessions = {}
        self.numbers = itertools.count(1)
        # Without GET it answers as Open5GS does, and its refusals name the session's UE.
        self.offers_get, self.names_owner = True, True
        self.supis = {}
        self.agreed = None
        self.profile = {"nfInstanceId": str(uuid.uuid4())}
        self._client = Client("PCF")

    async def stop(self):
        await super().stop()
        await self._client.close()

    def forget(self):
        """A restart that no connection shows, as behind a proxy."""
        self.sessions, self.numbers = {}, itertools.count(1)

    async def restart(self, **profile):
        await self._server.close(0.01)
        self.forget()
        self.profile |= profile or {"nfInstanceId": str(uuid.uuid4())}
        await self.start()

    @property
    def only(self):
        (session,) = self.sessions.values()
        return session

    async def post(self, url, body=None):
        """Call back, as a PCF does."""
        headers = {} if body is None else {"content-type": "application/json"}
        content = None if body is None else json.dumps(body).encode()
        reply = await self._client.request("POST", url, headers, content, http2=True, timeout=10)
        return reply.status

    async def notify(self, event, suffix="/notify", **reports):
        body = {"evSubsUri": self.url, "evNotifs": [{"event": event}], **reports}
        return await self.post(self.only["evSubsc"]["notifUri"] + suffix, body)

    def _refuse(self, ue):
        owner = f"[{self.supis.get(ue, ue)}:1] " * self.names_owner
        return problem(400, title=f"{owner}no media component")

    async def answer(self, seen):
        if seen.path == APP_SESSIONS:
            official.check(seen.body, official.PCF, "AppSessionContext")
            if "medComponents" not in seen.body["ascReqData"]:
                return self._refuse(seen.body["ascReqData"]["ueIpv4"])
            number = str(next(self.numbers))
            self.sessions[number] = seen.body["ascReqData"]
            headers = {"Location": f"{self.url}{APP_SESSIONS}/{number}"}
            agreed = {} if self.agreed is None else {"ascRespData": {"suppFeat": self.agreed}}
            return web.json_response(seen.body | agreed, status=201, headers=headers)
        number = seen.path.removeprefix(f"{APP_SESSIONS}/").removesuffix("/delete")
        if number not in self.sessions:
            return problem(404, cause="APPLICATION_SESSION_CONTEXT_NOT_FOUND")
        if seen.method == "GET":
            shown = web.json_response({"ascReqData": self.sessions[number]})
            return shown if self.offers_get else problem(405)
        if seen.body == {"ascReqData": {}}:
            return self._refuse(self.sessions[number]["ueIpv4"])
        if seen.method == "PATCH":
            assert seen.headers["Content-Type"] == "application/merge-patch+json"
            wrapped = {"ascReqData": seen.body["ascReqData"]}
            official.check(wrapped, official.PCF, "AppSessionContextUpdateDataPatch")
            self.sessions[number] = merge_patch(self.sessions[number], wrapped["ascReqData"])
        else:
            assert (seen.method, seen.path.endswith("/delete")) == ("POST", True)
            if seen.body:
                official.check(seen.body, official.PCF, "EventsSubscReqData")
            del self.sessions[number]
        return web.Response(status=204)


class Bsf(Function):
    binding = None

    async def answer(self, seen):
        assert (seen.method, seen.path) == ("GET", "/nbsf-management/v1/pcfBindings")
        return web.json_response(self.binding) if self.binding else web.Response(status=204)


class Nrf(Function):
    def __init__(self):
        super().__init__()
        self.profiles = {}
        # By NF type: the server, and the requester types that may find it.
        self.producers = {}
        self.tokens = []
        self.token_seconds = 1000

    async def answer(self, seen):
        if seen.path == "/oauth2/token":
            official.check(seen.body, official.TOKENS, "AccessTokenReq")
            if seen.body["nfInstanceId"] not in self.profiles:
                return web.json_response({"error": "invalid_client"}, status=400)
            self.tokens.append(f"{seen.body['scope']}.{len(self.tokens)}")
            granted = {"access_token": self.tokens[-1], "token_type": "Bearer"}
            return web.json_response(granted | {"expires_in": self.token_seconds})
        if seen.path == "/nnrf-disc/v1/nf-instances":
            return web.json_response({"validityPeriod": 30, "nfInstances": self._find(seen.query)})
        instance = seen.path.removeprefix("/nnrf-nfm/v1/nf-instances/")
        if seen.method == "PUT":
            official.check(seen.body, official.NRF, "NFProfile")
            assert seen.body["nfInstanceId"] == instance
            self.profiles[instance] = seen.body
            return web.json_response(seen.body, status=201)
        if instance not in self.profiles:
            return problem(404, title="Not found")
        if seen.method == "DELETE":
            del self.profiles[instance]
        else:
            assert seen.headers["Content-Type"] == "application/json-patch+json"
            assert seen.body == [{"op": "replace", "path": "/nfStatus", "value": "REGISTERED"}]
        return web.Response(status=204)

    def _find(self, query):
        server, requesters = self.producers.get(query["target-nf-type"], (None, ()))
        if query["requester-nf-type"] not in requesters:
            return []
        service = {
            "serviceName": query["service-names"],
            "scheme": "http",
            "ipEndPoints": [{"ipv4Address": "127.0.0.1", "port": server.port}],
        }
        return [server.profile | {"nfStatus": "REGISTERED", "nfServices": [service]}]


class Scp(Function):
    def __init__(self, *functions):
        super().__init__()
        self._functions = functions

    async def answer(self, seen):
        (target,) = (f for f in self._functions if f.url == seen.headers["3gpp-Sbi-Target-apiRoot"])
        return await target.answer(seen)


class LabCore:
    def __init__(self, pcf=None):
        self.nrf, self.bsf, self.pcf = Nrf(), Bsf(), pcf or Pcf()

    async def __aenter__(self):
        self.scp = Scp(self.bsf, self.pcf)
        self._functions = (self.nrf, self.bsf, self.pcf, self.scp)
        for function in self._functions:
            await function.start()
        end_points = [{"ipv4Address": "127.0.0.1", "port": self.pcf.port}]
        self.bsf.binding = {"dnn": "internet", "snssai": {"sst": 1}, "pcfIpEndPoints": end_points}
        return self

    async def __aexit__(self, *exception):
        for function in self._functions:
            await function.stop()
        assert [error for each in self._functions for error in each.complaints] == []
