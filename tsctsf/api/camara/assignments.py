"""QoS Provisioning: one profile for all of a device's traffic, until it is revoked."""

from tsctsf.api.camara import rules
from tsctsf.api.camara.conventions import CamaraConventions
from tsctsf.api.camara.resources import CamaraHandlers, read_body
from tsctsf.api.exchange import Answer, Api, Exchange
from tsctsf.api.routes import Route
from tsctsf.base.errors import not_found
from tsctsf.core.camara.state import PROVISIONING, CamaraState
from tsctsf.declarations import catalogue
from tsctsf.models.camara import AssignmentInfo, CreateAssignment, DeviceQuery


class Assignments(CamaraHandlers):
    collection = "/qos-assignments"
    id_variable = "assignmentId"

    def api(self) -> Api:
        names = {
            "create": "create",
            "read": "read",
            "delete": "delete",
            "retrieve": "read-by-device",
        }
        scopes = {each: f"qos-provisioning:qos-assignments:{name}" for each, name in names.items()}
        conventions = CamaraConventions(self.access, scopes)
        return conventions.api(catalogue.QOS_PROVISIONING, self._routes)

    def _routes(self) -> list[Route[Exchange, Answer]]:
        one = "/qos-assignments/{assignmentId}"
        info = AssignmentInfo
        return [
            Route(
                "POST",
                self.collection,
                "create",
                "Assign a profile to a device",
                self.create,
                {201: info},
                CreateAssignment,
            ),
            Route("GET", one, "read", "Read an assignment", self.read, {200: info}),
            Route("DELETE", one, "delete", "Revoke an assignment", self.delete, {204: None}),
            Route(
                "POST",
                "/retrieve-qos-assignment",
                "retrieve",
                "Find a device's assignment",
                self.retrieve,
                {200: info},
                DeviceQuery,
            ),
        ]

    async def create(self, exchange: Exchange) -> Answer:
        asked, found = await read_body(exchange, CreateAssignment)
        credential = asked.sink_credential
        asked.sink_credential = None
        subscriber = rules.subscriber_of(asked.sink, credential, found)
        identified = self.identify(exchange, asked.device)
        asked.device = identified.device
        rules.usable_profile(self.network, asked.qos_profile, "QOS_PROVISIONING")
        now = self.lifecycle.clock.now()
        state = CamaraState(
            profile=asked.qos_profile,
            created=now,
            public_port=identified.public_port,
            subscriber=subscriber,
        )
        return await self.add(exchange, asked, state, found)

    async def retrieve(self, exchange: Exchange) -> Answer:
        asked, found = await read_body(exchange, DeviceQuery)
        identified = self.identify(exchange, asked.device)
        await exchange.begin()
        exchange.report(found)
        for session in self.resources_of(identified):
            if session.api == PROVISIONING:
                self.lookup.require_owner(exchange, session)
                return Answer(200, self.shown(exchange, session))
        raise not_found("the device has no QoS assignment")
