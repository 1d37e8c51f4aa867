"""Quality on Demand: sessions with a duration. Its versions differ in names and limits."""

from typing import Any

from tsctsf.api.camara import rules
from tsctsf.api.camara.conventions import CamaraConventions, Version, grant_of
from tsctsf.api.camara.resources import CamaraHandlers, read_body
from tsctsf.api.exchange import Answer, Api, Exchange
from tsctsf.api.oauth2.issuer import ANONYMOUS, Grant
from tsctsf.api.routes import Route
from tsctsf.base.clock import SECOND
from tsctsf.base.errors import Problem, invalid
from tsctsf.core.camara.device_sessions import state_of
from tsctsf.core.camara.profiles import USUAL_MOST_SECONDS, duration_bounds, find_profile
from tsctsf.core.camara.state import CamaraState, Subscriber
from tsctsf.core.qos.session import Session
from tsctsf.declarations import catalogue
from tsctsf.journal import findings
from tsctsf.journal.findings import Finding
from tsctsf.models import camara
from tsctsf.models.camara import MAX_INT32, Device

_PREFIX = "QUALITY_ON_DEMAND"
_OUT_OF_RANGE = f"{_PREFIX}.DURATION_OUT_OF_RANGE"


class QodSessions(CamaraHandlers):
    declaration = catalogue.QOD
    version: Version = "1"
    collection = "/sessions"
    id_variable = "sessionId"
    request_type: Any = camara.CreateSession
    answer_type: Any = camara.SessionInfo
    extension_type: Any = camara.ExtendSessionDuration
    query_type: Any = camara.DeviceQuery

    def api(self) -> Api:
        names = {"extend": "update", "retrieve": "retrieve-by-device"}
        scopes = {
            each: f"quality-on-demand:sessions:{names.get(each, each)}"
            for each in ("create", "read", "delete", "extend", "retrieve")
        }
        conventions = CamaraConventions(self.access, scopes, self.version)
        return conventions.api(self.declaration, self._routes)

    def _routes(self) -> list[Route[Exchange, Answer]]:
        one = "/sessions/{sessionId}"
        info = self.answer_type
        infos: Any = list[info]  # type: ignore[valid-type]
        return [
            Route(
                "POST",
                "/sessions",
                "create",
                "Create a session",
                self.create,
                {201: info},
                self.request_type,
            ),
            Route("GET", one, "read", "Read a session", self.read, {200: info}),
            Route("DELETE", one, "delete", "Delete a session", self.delete, {204: None}),
            Route(
                "POST",
                f"{one}/extend",
                "extend",
                "Extend a session",
                self.extend,
                {200: info},
                self.extension_type,
            ),
            Route(
                "POST",
                "/retrieve-sessions",
                "retrieve",
                "List a device's sessions",
                self.retrieve,
                {200: infos},
                self.query_type,
            ),
        ]

    async def create(self, exchange: Exchange) -> Answer:
        asked, found = await read_body(exchange, self.request_type)
        traffic = rules.traffic_of(asked)
        subscriber = self.take_subscriber(asked, found)
        identified = self.identify(exchange, asked.device, traffic.servers)
        asked.device = identified.device
        profile = rules.usable_profile(self.network, asked.qos_profile, _PREFIX)
        least, most = duration_bounds(profile)
        state = CamaraState(
            profile=asked.qos_profile,
            created=self.lifecycle.clock.now(),
            traffic=traffic,
            public_port=identified.public_port,
            seconds=self.duration(asked.duration, least, most, found),
            subscriber=subscriber,
            is_of_version_0_11=self.version == "0.11",
        )
        return await self.add(exchange, asked, state, found)

    async def extend(self, exchange: Exchange) -> Answer:
        self.lookup.find(exchange)
        asked, found = await read_body(exchange, self.extension_type)
        await exchange.begin()
        exchange.report(found)
        session = self.lookup.find(exchange)
        state = state_of(session)
        seconds = self.extended(state, asked.requested_additional_duration)
        if state.status != "AVAILABLE":
            detail = f"only an AVAILABLE session can be extended, and this is {state.status}"
            raise Problem(409, f"{_PREFIX}.SESSION_EXTENSION_NOT_ALLOWED", detail)
        # An extension never shortens a session, even if the profile's maximum has been lowered.
        self.lifecycle.extend(session, max(seconds, state.seconds or 0))
        return Answer(200, self.shown(exchange, session))

    async def retrieve(self, exchange: Exchange) -> Answer:
        asked, found = await read_body(exchange, self.query_type)
        identified = self.identify(exchange, asked.device)
        owner = grant_of(exchange).af_id
        await exchange.begin()
        exchange.report(found)
        sessions = self.resources_of(identified)
        own = (each for each in sessions if (each.api, each.af_id) == (exchange.api.name, owner))
        return Answer(200, [self.shown(exchange, each) for each in own])

    def take_subscriber(self, asked: Any, found: list[Finding]) -> Subscriber | None:
        """Takes the credential out of the request, which is shown later."""
        credential = asked.sink_credential
        asked.sink_credential = None
        return rules.subscriber_of(asked.sink, credential, found)

    def duration(self, asked: int | None, least: int, most: int, found: list[Finding]) -> int:
        if asked is None:
            detail = f"is missing, so it is the profile's maximum, {most} s"
            found.append(findings.NO_DURATION.broken("/duration", detail))
            return most
        if not least <= asked <= most:
            reason = f"must be from {least} to {most} seconds for this profile, not {asked}"
            raise invalid(_OUT_OF_RANGE, "/duration", reason)
        return asked

    def extended(self, state: CamaraState, additional: int) -> int:
        """The whole duration after an extension."""
        _, most = duration_bounds(find_profile(self.network, state.profile))
        return min((state.seconds or 0) + additional, most)


class QodSessionsV011(QodSessions):
    """The sessions of version 1, under another root and with other error codes."""

    declaration = catalogue.QOD._replace(
        root="/quality-on-demand/v0.11", title="QualityOnDemandV011"
    )
    version = "0.11"

    def naming_grant(self, exchange: Exchange, device: Device | None) -> Grant:
        """The device may be given beside a three-legged token, if it is the same."""
        return ANONYMOUS if device else grant_of(exchange)


class QodSessionsV0(QodSessions):
    sink_pointer = "/webhook/notificationUrl"
    request_type = camara.CreateSessionV0
    answer_type = camara.SessionInfoV0
    extension_type = camara.ExtendSessionDurationV0
    query_type = camara.DeviceQueryV0

    def api(self) -> Api:
        scopes = dict.fromkeys(("create", "extend"), "qod-sessions-write")
        scopes |= dict.fromkeys(("read", "retrieve"), "qod-sessions-read")
        scopes["delete"] = "qod-sessions-delete"
        conventions = CamaraConventions(self.access, scopes, "0.10")
        return conventions.api(catalogue.QOD_V0, self._routes)

    def naming_grant(self, exchange: Exchange, device: Device | None) -> Grant:
        """The device is always given, and a three-legged token must be for it."""
        return ANONYMOUS

    def shown(self, exchange: Exchange, session: Session) -> Any:
        return session.document

    def take_subscriber(self, asked: Any, found: list[Finding]) -> Subscriber | None:
        if asked.webhook is None:
            return None
        token = asked.webhook.notification_auth_token
        asked.webhook.notification_auth_token = None
        rules.require_sink(asked.webhook.notification_url, self.sink_pointer)
        if token is not None:
            rules.require_header_value(token, "/webhook/notificationAuthToken")
        return Subscriber(asked.webhook.notification_url, token)

    def duration(self, asked: int | None, least: int, most: int, found: list[Finding]) -> int:
        most = min(most, USUAL_MOST_SECONDS)
        return super().duration(most if asked is None else asked, least, most, found)

    def extended(self, state: CamaraState, additional: int) -> int:
        """In version 0 the maximum applies to the time that remains, not to the total."""
        if not 0 < additional < USUAL_MOST_SECONDS:
            reason = f"must be from 1 to {USUAL_MOST_SECONDS - 1} seconds"
            raise invalid(_OUT_OF_RANGE, "/requestedAdditionalDuration", reason)
        _, most = duration_bounds(find_profile(self.network, state.profile))
        elapsed = (self.lifecycle.clock.now() - (state.started or state.created)) // SECOND
        longest = min(elapsed + min(most, USUAL_MOST_SECONDS), MAX_INT32)
        return min((state.seconds or 0) + additional, longest)
