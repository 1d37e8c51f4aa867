"""What the steps of one running scenario share."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field

import aiohttp

from tsctsf.client.control import Control, Json
from tsctsf.client.feed import Feed, is_delivered
from tsctsf.client.replay import Progress
from tsctsf.client.sink import Received
from tsctsf.declarations.declaration import ApiDeclaration
from tsctsf.documents.durations import parse_duration
from tsctsf.notify.reports import Report, reports_delivered, reports_in
from tsctsf.scenario.commands import ScenarioCommands
from tsctsf.scenario.far_ends import FarEnds
from tsctsf.scenario.model import Failure, Step
from tsctsf.scenario.stage import Stage
from tsctsf.scenario.websockets import AfWebSockets
from tsctsf.traffic.measurements import Measurements

_USUAL_TIMEOUT_SECONDS = 5


@dataclass
class NamedSession:
    """A session that a scenario has named."""

    name: str
    api: ApiDeclaration
    callback: str
    # Whether the user's AF holds it, and not the runner.
    live: bool = False
    location: str = ""
    af_id: str | None = None
    # The device of its three-legged token, on CAMARA's APIs.
    token_ue: str | None = None
    has_callback: bool = False
    has_websocket: bool = False
    subscription: Json = field(default_factory=dict)
    unread: deque[Report] = field(default_factory=deque)
    # How far into the journal its deliveries, and its AF's requests, have been taken.
    deliveries_seen: int = 0
    requests_seen: int = 0

    @property
    def session_id(self) -> str:
        return self.location.rpartition("/")[2]

    def require_created(self) -> str:
        if not self.location:
            raise Failure(
                f"the session {self.name} to exist", "its create was not answered with 201"
            )
        return self.session_id


class Play:
    def __init__(
        self,
        control: Control,
        stage: Stage,
        af_http: aiohttp.ClientSession,
        callback: str,
        far_ends: FarEnds,
        commands: ScenarioCommands,
        progress: Progress,
        *,
        manual_clock: bool,
        strict: bool,
        needs_tokens: bool,
    ) -> None:
        self.control = control
        self.stage = stage
        self.af_http = af_http
        self.websockets = AfWebSockets(af_http, control.address.url)
        self.far_ends = far_ends
        self.commands = commands
        self.progress = progress
        self.manual_clock = manual_clock
        self.strict = strict
        # Whether the runner must get one for each request to a 3GPP API.
        self.needs_tokens = needs_tokens
        self.feed = Feed(control, self.take_entry)
        # The last entry of the journal that is older than the scenario.
        self.began = 0
        self.entries: dict[int, Json] = {}
        self.sessions: dict[str, NamedSession] = {}
        self.faults: dict[str, list[str]] = {}
        self.added_faults: list[tuple[Step, list[str]]] = []
        # What had been measured of a UE at a step, by the step's index and the UE.
        self.traffic_at: dict[tuple[int, str], Measurements] = {}
        self.notes: list[str] = []
        self.warnings: list[str] = []
        self._callback = callback
        self._by_path: dict[str, NamedSession] = {}
        self._by_session: dict[str, NamedSession] = {}

    def add_session(
        self, name: str | None, api: ApiDeclaration, *, live: bool = False
    ) -> NamedSession:
        path = str(len(self._by_path) + 1)
        session = self._by_path[path] = NamedSession(
            name or path, api, f"{self._callback}/{path}", live
        )
        if name:
            self.sessions[name] = session
        return session

    def locate(self, session: NamedSession, location: str) -> None:
        session.location = location
        self._by_session[session.session_id] = session

    def session_names(self) -> dict[str, str]:
        return {session_id: session.name for session_id, session in self._by_session.items()}

    def take_callback(self, received: Received) -> None:
        _, _, below = received.path.partition(self._callback.rpartition("/")[2] + "/")
        if session := self._by_path.get(below.partition("/")[0]):
            session.unread += reports_in(session.api.name, received.body)

    def take_entry(self, entry: Json) -> None:
        """Callbacks that go elsewhere than to the runner are seen in the journal."""
        if not self.stage.concerns(entry):
            return
        self.entries[entry["seq"]] = entry
        session = self._by_session.get(entry.get("session", ""))
        if session and is_delivered(entry) and entry["seq"] > session.deliveries_seen:
            session.deliveries_seen = entry["seq"]
            if not entry["details"]["uri"].startswith(session.callback):
                session.unread += reports_delivered(entry)

    def entries_of(self, session_id: str | None) -> Iterator[Json]:
        ordered = (self.entries[seq] for seq in sorted(self.entries))
        return (each for each in ordered if session_id in (None, each.get("session")))

    async def conduct(self, af_id: str | None = None, *, ended: bool = False) -> list[Json]:
        """On a shared simulator, that of the scenario's own AFs since it began."""
        items = await self.control.items("/conduct", afId=af_id, ended="true" if ended else None)
        return [
            item
            for item in items
            if (af_id or self.stage.concerns({"afId": item["afId"]}))
            and (
                max(item["evidence"], default=0) > self.began or item["session"] in self._by_session
            )
        ]

    async def unmatched_sessions(self) -> list[str]:
        """Warnings for those that are still there. The journal has the others."""
        # This also brings the counters of relays up to date.
        await self.control.find("/hosts")
        warnings = []
        for session in (each for each in self.sessions.values() if each.location):
            view = await self.control.find(f"/sessions/{session.session_id}") or {}
            if remark := view.get("unmatched"):
                warnings.append(f"ignored: session {session.name}: {remark}")
        return warnings

    def timeout(self, args: Json, session: NamedSession) -> float:
        """Real seconds. On the manual clock, what the runner's own AF has not got is not coming."""
        if args.get("within") is not None:
            return parse_duration(args["within"])
        return _USUAL_TIMEOUT_SECONDS if session.live or not self.manual_clock else 0
