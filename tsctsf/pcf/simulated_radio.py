"""A real PCF authorizes and installs the rule; the network model supplies the events."""

from collections.abc import Iterable
from decimal import Decimal

import msgspec

from tsctsf.models.ts29514 import AppSessionContextReqData, PcfNotification
from tsctsf.models.ts29571 import Snssai
from tsctsf.pcf.mock.pcf import MockPcf
from tsctsf.pcf.mock.reading import read_request
from tsctsf.pcf.protocol import Link, Pcf, PcfListener


class SimulatedRadioPcf:
    """The model is asked first, so that what it refuses never reaches the real PCF."""

    def __init__(self, real: Pcf, model: MockPcf) -> None:
        self._real = real
        self._model = model

    def interrupted_deletes(self) -> set[str]:
        return self._real.interrupted_deletes()

    def restore(self, links: Iterable[Link], listener: PcfListener) -> None:
        links = list(links)
        self._real.restore(links, listener)
        self._model.restore(links, listener)

    def callback_uri(self, link: Link) -> str:
        return self._real.callback_uri(link)

    def residence_time(
        self, ue: str, ip_domain: str | None, dnn: str | None, snssai: Snssai | None
    ) -> Decimal | None:
        return self._real.residence_time(ue, ip_domain, dnn, snssai)

    def as_sent(self, link: Link) -> msgspec.Raw:
        return self._real.as_sent(link)

    async def create(self, link: Link, request: AppSessionContextReqData) -> None:
        demand, reports = read_request(request)
        self._model.authorize(link, request, demand)
        await self._real.create(link, request)
        self._model.sessions.admit(link, demand, reports)

    async def update(
        self, link: Link, previous: AppSessionContextReqData, wanted: AppSessionContextReqData
    ) -> None:
        self._model.authorize_change(link, previous, wanted)
        await self._real.update(link, previous, wanted)
        self._model.apply_change(link, previous, wanted)

    def intend_delete(self, links: Iterable[Link]) -> None:
        self._real.intend_delete(links)

    def settle(self, links: Iterable[Link]) -> None:
        self._real.settle(links)

    async def delete(self, link: Link, *, ask_usage: bool = False) -> PcfNotification | None:
        await self._real.delete(link)
        return self._model.sessions.remove(link, ask_usage=ask_usage)

    def release(self, link: Link) -> None:
        self._model.sessions.release(link)

    def abandon(self, link: Link) -> None:
        self._real.abandon(link)
        self._model.abandon(link)
