"""QoS Profiles: the catalogue, in CAMARA's words. Version 0 serves it under its sessions' root."""

from typing import get_args

import msgspec

from tsctsf.api.camara.conventions import Access, CamaraConventions, Version, grant_of
from tsctsf.api.camara.devices import identify, require_tokens_device
from tsctsf.api.camara.resources import read_body
from tsctsf.api.exchange import Answer, Api, Exchange
from tsctsf.api.http import path_part
from tsctsf.api.oauth2.issuer import ANONYMOUS
from tsctsf.api.routes import Route
from tsctsf.base.errors import incorrect, not_found
from tsctsf.core.camara.profiles import describe_profile, find_profile, profile_names
from tsctsf.declarations.catalogue import QOD_V0, QOS_PROFILES
from tsctsf.documents.shape import find_flaws
from tsctsf.models.camara import CamaraQosProfile, ProfileName, ProfileQuery, ProfileStatus
from tsctsf.network.model import Network

_PROFILES_V0_11 = QOS_PROFILES._replace(root="/qos-profiles/v0.11", title="QosProfilesV011")
_MANY = {200: list[CamaraQosProfile]}


class ProfileCatalogue(msgspec.Struct):
    network: Network
    access: Access

    def api(self, version: Version) -> Api:
        def routes() -> list[Route[Exchange, Answer]]:
            path = "/retrieve-qos-profiles"
            return [
                Route(
                    "POST", path, "retrieve", "Find profiles", self.retrieve, _MANY, ProfileQuery
                ),
                self._read_route(),
            ]

        scopes = dict.fromkeys(("retrieve", "read"), "qos-profiles:read")
        declaration = _PROFILES_V0_11 if version == "0.11" else QOS_PROFILES
        return CamaraConventions(self.access, scopes, version).api(declaration, routes)

    def api_v0(self) -> Api:
        def routes() -> list[Route[Exchange, Answer]]:
            query = {"name": str, "status": ProfileStatus}
            return [
                Route(
                    "GET",
                    "/qos-profiles",
                    "list",
                    "List profiles",
                    self.list_v0,
                    _MANY,
                    query=query,
                ),
                self._read_route(),
            ]

        scopes = dict.fromkeys(("list", "read"), "qod-profiles-read")
        conventions = CamaraConventions(self.access, scopes, "0.10")
        # Version 0 has its profiles under the root of its sessions.
        declaration = QOS_PROFILES._replace(
            root=QOD_V0.root, title="QosProfilesV0", switch=QOD_V0.switch
        )
        return conventions.api(declaration, routes)

    async def retrieve(self, exchange: Exchange) -> Answer:
        asked, found = await read_body(exchange, ProfileQuery)
        if asked.device is not None:
            # Every device may use every profile, but it must exist.
            grant = grant_of(exchange)
            may_repeat_device = exchange.api.declaration is _PROFILES_V0_11
            naming = ANONYMOUS if may_repeat_device else grant
            exchange.ue = identify(self.network, naming, asked.device).ue
            require_tokens_device(self.network, grant, exchange.ue)
        await exchange.begin()
        exchange.report(found)
        return Answer(200, self._matching(asked.name, asked.status))

    async def list_v0(self, exchange: Exchange) -> Answer:
        query = exchange.request.query
        await exchange.begin()
        if profiles := self._matching(query.get("name"), query.get("status")):
            return Answer(200, profiles)
        statuses = ", ".join(get_args(ProfileStatus))
        raise not_found(f"no profile has this name and status, which is one of {statuses}")

    async def read(self, exchange: Exchange) -> Answer:
        name = path_part(exchange.request, "name")
        for flaw in find_flaws(name, ProfileName):
            raise incorrect("name", flaw.reason)
        await exchange.begin()
        profile = find_profile(self.network, name)
        if profile is None:
            raise not_found(f"there is no profile {name}")
        return Answer(200, describe_profile(name, profile))

    def _read_route(self) -> Route[Exchange, Answer]:
        return Route(
            "GET",
            "/qos-profiles/{name}",
            "read",
            "Read a profile",
            self.read,
            {200: CamaraQosProfile},
        )

    def _matching(self, name: str | None, status: str | None) -> list[CamaraQosProfile]:
        described = (
            describe_profile(each, profile)
            for each in profile_names(self.network)
            if name in (None, each) and (profile := find_profile(self.network, each))
        )
        return [each for each in described if status in (None, each.status)]
