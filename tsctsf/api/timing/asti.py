"""Ntsctsf_ASTI (TS 29.565 6.3)."""

from tsctsf.api.exchange import Answer, Api, Exchange
from tsctsf.api.routes import Route
from tsctsf.api.timing.resources import TargetedHandlers, owner_of
from tsctsf.core.asti.rules import check_configuration
from tsctsf.core.asti.service import AstiService, Distribution
from tsctsf.core.rules.traffic import exactly_one
from tsctsf.declarations.catalogue import ASTI
from tsctsf.journal.findings import Finding
from tsctsf.models.ts29565_asti import AccessTimeDistributionData as Data
from tsctsf.models.ts29565_asti import StatusRequestData, StatusResponseData

_ALL = "/configurations"
_ONE = "/configurations/{configId}"


class AstiConfigurations(TargetedHandlers[Distribution, Data]):
    variable = "configId"
    model = Data
    collection = ASTI.root + _ALL

    def __init__(self, service: AstiService) -> None:
        super().__init__(service)
        self._service = service

    def api(self) -> Api:
        return Api(ASTI, self._routes)

    def _routes(self) -> list[Route[Exchange, Answer]]:
        return [
            Route("POST", _ALL, "create", "Give UEs time", self.create, {201: Data}, Data),
            Route(
                "POST",
                f"{_ALL}/retrieve",
                "retrieve",
                "Ask which UEs get time now",
                self.retrieve,
                {200: StatusResponseData},
                StatusRequestData,
            ),
            Route("PUT", _ONE, "update", "Replace a configuration", self.update, {200: Data}, Data),
            Route("DELETE", _ONE, "delete", "Delete it", self.delete, {204: None}),
        ]

    async def retrieve(self, exchange: Exchange) -> Answer:
        exchange.af_id = owner_of(exchange)
        asked, found = await exchange.read(StatusRequestData)
        exactly_one({"supis": asked.supis, "gpsis": asked.gpsis})
        exchange.ue = next(iter(asked.supis or asked.gpsis or ()))
        await self._service.caught_up()
        await exchange.begin()
        exchange.report(found)
        self._service.network.policy.authorize_af(exchange.af_id)
        return Answer(200, self._service.status(asked))

    def check(self, exchange: Exchange, asked: Data) -> list[Finding]:
        found = check_configuration(asked, self._service.clock.now())
        exchange.require_allowed(asked.asti_notif_uri, "/astiNotifUri")
        return found
