"""Steps in which the runner is the AF."""

from typing import Any, NamedTuple
from urllib.parse import urlencode

import aiohttp
import msgspec
from yarl import URL

from tsctsf.api.http import JSON, JSON_PATCH, MERGE_PATCH
from tsctsf.base.clock import parse_time
from tsctsf.client.control import Json, segment
from tsctsf.client.matching import difference
from tsctsf.declarations.catalogue import APIS
from tsctsf.declarations.declaration import ApiDeclaration, Operation
from tsctsf.notify.reports import cause_in
from tsctsf.scenario.callbacks import fill_in
from tsctsf.scenario.model import Failure, Step
from tsctsf.scenario.play import NamedSession, Play
from tsctsf.scenario.stand_ins import addresses_in
from tsctsf.scenario.times import resolve_times


class _Answer(NamedTuple):
    # None when the connection was dropped.
    status: int | None
    headers: dict[str, str]
    body: Any

    @property
    def cause(self) -> str | None:
        return cause_in(self.body)

    def __str__(self) -> str:
        if self.status is None:
            return "a dropped connection"
        if self.cause:
            return (
                f"{self.status} {self.cause}: {self.body.get('detail', self.body.get('message'))}"
            )
        return str(self.status)


async def request(play: Play, step: Step) -> None:
    args, kind, root = step.args, step.kind, play.control.address.url
    if kind in ("create", "list", "retrieve"):
        session = play.add_session(args.get("as"), APIS[args.get("api", "tsctsf")])
        await play.stage.involve(None, addresses_in(args))
        session.token_ue = args.get("ue")
        if parent := play.sessions.get(args.get("under") or ""):
            session.af_id, url = parent.af_id, root + _path(parent) + session.api.collection
        else:
            session.af_id = args.get("afId")
            url = root + _collection(session.api, args, listing=kind == "list")
    else:
        session = play.sessions[args["session"]]
        url = root + _path(session)
    if kind not in session.api.operations:
        raise Failure(f"an API with the operation {kind}", f"a session of {session.api.name}")
    operation, expect = session.api.operations[kind], args.get("expect") or {}
    if operation.path:
        url = root + session.api.root + operation.path
    headers = await _caller_headers(play, session, args.get("body"))
    body = await _body(play, session, kind, args.get("body"))
    follow = expect.get("status") not in (307, 308)
    if body is not None:
        headers["Content-Type"] = _media_type(operation)
    answer = await _send(
        play, operation.method, url + operation.suffix, body, headers, follow=follow
    )
    if answer.status is not None and answer.status < 300:
        await _remember(play, session, kind, answer)
    _judge(answer, expect, session.session_id or None)


def _path(session: NamedSession) -> str:
    """The Location's own authority may be an API root that only the lab can reach."""
    session.require_created()
    return session.api.root + session.location.rpartition(session.api.root)[2]


def _collection(api: ApiDeclaration, args: Json, *, listing: bool) -> str:
    path = api.root + api.collection.format(afId=segment(args.get("afId") or ""))
    query = {"eas-id": args["afId"]} if listing and api.af_key else {}
    query |= args.get("query") or {}
    return f"{path}?{urlencode(query)}" if query else path


async def _caller_headers(play: Play, session: NamedSession, body: Any) -> dict[str, str]:
    """Whatever names the AF on this API, where its path and its bodies do not."""
    if not session.api.camara:
        headers = {"User-Agent": f"AF-{segment(session.af_id)}"} if session.af_id else {}
        return headers | await _token_header(play, {}) if play.needs_tokens else headers
    # The runner's own sink is plain http, which is no fault of the scenario's.
    fills_in_sink = not (isinstance(body, dict) and "sink" in body)
    asked = {"afId": session.af_id, "ue": session.token_ue, "allowHttpSink": fills_in_sink}
    return await _token_header(play, asked)


async def _token_header(play: Play, asked: Json) -> dict[str, str]:
    token = await play.control.call("POST", "/tokens", asked)
    return {"Authorization": f"Bearer {token['accessToken']}"}


async def _body(play: Play, session: NamedSession, kind: str, written: Any) -> Any:
    if written is None:
        return None
    if kind == "patch" and isinstance(written, dict) and isinstance(written.get("evSubsc"), dict):
        written = written | {"evSubsc": session.subscription | written["evSubsc"]}
    if kind == "put" and isinstance(written, dict) and session.has_callback:
        written = {session.api.callback_key: session.callback} | written
    body = fill_in(kind, written, session.api, session.callback, session.name)
    if resolve_times(body, 0) == body:
        return body
    return resolve_times(body, parse_time((await play.control.call("GET", "/clock"))["now"]))


def _media_type(operation: Operation) -> str:
    if operation.method != "PATCH":
        return JSON
    return JSON_PATCH if operation.is_json_patch else MERGE_PATCH


async def _send(
    play: Play, method: str, url: str, body: Any, headers: dict[str, str], *, follow: bool
) -> _Answer:
    data = None if body is None else msgspec.json.encode(body)
    try:
        async with play.af_http.request(
            method, URL(url, encoded=True), data=data, headers=headers, allow_redirects=follow
        ) as response:
            content = await response.read()
    except (aiohttp.ServerDisconnectedError, aiohttp.ClientOSError) as error:
        if isinstance(error, aiohttp.ClientConnectorError):
            raise Failure("an answer", str(error)) from None
        return _Answer(None, {}, None)
    except aiohttp.ClientError as error:
        raise Failure("an answer", str(error)) from None
    try:
        parsed = msgspec.json.decode(content)
    except msgspec.DecodeError:
        parsed = None
    return _Answer(response.status, {k.lower(): v for k, v in response.headers.items()}, parsed)


async def _remember(play: Play, session: NamedSession, kind: str, answer: _Answer) -> None:
    # A one-time monitoring request is answered with its report, and creates nothing.
    if kind == "create" and "location" in answer.headers:
        play.locate(session, answer.headers["location"])
        play.stage.created(session.session_id)
    body = answer.body if isinstance(answer.body, dict) else {}
    session.has_callback |= session.api.callback_key in body
    socket = body.get("websockNotifConfig", {}).get("websocketUri")
    if socket and not session.live and not session.has_websocket:
        session.has_websocket = True
        await play.websockets.connect(socket)
    subscription = body if kind == "subscribe" else body.get("evSubsc", {})
    session.subscription = {
        key: subscription[key] for key in ("notifUri", "notifCorreId") if key in subscription
    }


def _judge(answer: _Answer, expect: Json, session_id: str | None) -> None:
    status, cause = expect.get("status"), expect.get("cause")
    wanted = " ".join(str(each) for each in (status, cause) if each) or "success"
    if expect.get("dropped"):
        wanted, met = "a dropped connection", answer.status is None
    elif cause:
        met = status in (None, answer.status) and answer.cause == cause
    else:
        met = answer.status == status if status else 200 <= (answer.status or 0) < 300
    if not met:
        raise Failure(wanted, str(answer), session_id)
    headers = {name.lower(): value for name, value in (expect.get("headers") or {}).items()}
    parts = {"headers": headers} | ({"body": expect["body"]} if "body" in expect else {})
    if gap := difference(parts, answer._asdict()):
        shown = msgspec.json.encode({key: expect[key] for key in parts if key in expect}).decode()
        raise Failure(f"{wanted} with {shown}", f"{answer.status}, in which {gap}", session_id)
