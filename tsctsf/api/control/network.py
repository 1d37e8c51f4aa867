"""The default conditions, the UEs, the profile catalogue and the operator's policy."""

from typing import Any

import msgspec
from aiohttp import web

from tsctsf.api.control.call import Call, ControlRoute, Limit, Page, describe_patch
from tsctsf.api.http import json_response
from tsctsf.api.routes import Route
from tsctsf.base.errors import incorrect, invalid, not_found
from tsctsf.documents.json_body import convert_exactly
from tsctsf.documents.shape import quote
from tsctsf.journal.entries import About
from tsctsf.models.base import Text
from tsctsf.network.addresses import canonical_address
from tsctsf.network.admin import NetworkAdmin, patched
from tsctsf.network.conditions import Defaults, Ue
from tsctsf.network.policy import Policy
from tsctsf.network.profiles import BUILT_IN_PROFILES, QosProfile


class AddressedUe(Ue, kw_only=True):
    address: str


class NamedQosProfile(QosProfile, kw_only=True):
    name: str


class NetworkControl(msgspec.Struct):
    admin: NetworkAdmin

    def routes(self) -> list[ControlRoute]:
        return [
            Route(
                "GET",
                "/network",
                "getNetwork",
                "The default conditions",
                self.get_network,
                {200: Defaults},
            ),
            Route(
                "PATCH",
                "/network",
                "setNetwork",
                "Change the default conditions",
                self.set_network,
                {200: Defaults},
                Defaults,
            ),
            Route(
                "GET",
                "/ues",
                "listUes",
                "The UEs with conditions of their own",
                self.list_ues,
                {200: Page[AddressedUe]},
                query=_PAGED,
            ),
            Route("GET", _UE, "getUe", "One UE's own conditions", self.get_ue, {200: AddressedUe}),
            Route(
                "PATCH", _UE, "setUe", "Create or change a UE", self.set_ue, {200: AddressedUe}, Ue
            ),
            Route(
                "DELETE",
                _UE,
                "deleteUe",
                "Forget a UE's own conditions",
                self.delete_ue,
                {204: None},
            ),
            Route(
                "GET",
                "/qos-profiles",
                "listQosProfiles",
                "The catalogue of QoS references",
                self.list_profiles,
                {200: Page[NamedQosProfile]},
                query=_PAGED,
            ),
            Route(
                "GET",
                _PROFILE,
                "getQosProfile",
                "One profile",
                self.get_profile,
                {200: NamedQosProfile},
            ),
            Route(
                "PUT",
                _PROFILE,
                "setQosProfile",
                "Define a profile",
                self.set_profile,
                {200: NamedQosProfile, 201: NamedQosProfile},
                QosProfile,
            ),
            Route(
                "DELETE",
                _PROFILE,
                "deleteQosProfile",
                "Remove a profile",
                self.delete_profile,
                {204: None},
            ),
            Route(
                "GET",
                "/policy",
                "getPolicy",
                "The operator's policy",
                self.get_policy,
                {200: Policy},
            ),
            Route(
                "PATCH",
                "/policy",
                "setPolicy",
                "Change the policy",
                self.set_policy,
                {200: Policy},
                Policy,
            ),
        ]

    async def get_network(self, call: Call) -> web.Response:
        return json_response(self.admin.network.defaults)

    async def set_network(self, call: Call) -> web.Response:
        admin, patch = self.admin, await call.read_object()
        changed = admin.patched_defaults(patch)
        call.record(f"network: {describe_patch(patch)}", None, patch, before=admin.network.defaults)
        await admin.set_defaults(changed)
        return await self.get_network(call)

    async def list_ues(self, call: Call) -> web.Response:
        return _list(call, self.admin.network.ues, "address")

    async def get_ue(self, call: Call) -> web.Response:
        address = _address(call)
        return json_response(_shown("address", address, self._known_ue(address)))

    async def set_ue(self, call: Call) -> web.Response:
        admin, address = self.admin, _address(call)
        patch = without_key(await call.read_object(), "address", address)
        before = admin.network.ues.get(address)
        ue = patched(before or Ue(), patch, Ue)
        admin.require_cell(patch.get("cell"))
        call.record(
            f"UE {address}: {describe_patch(patch)}", About(ue=address), patch, before=before
        )
        await admin.set_ue(address, ue)
        return json_response(_shown("address", address, ue))

    async def delete_ue(self, call: Call) -> web.Response:
        address = _address(call)
        call.record(f"UE {address} is forgotten", About(ue=address), before=self._known_ue(address))
        await self.admin.set_ue(address, None)
        return web.Response(status=204)

    async def list_profiles(self, call: Call) -> web.Response:
        return _list(call, self.admin.network.catalogue, "name")

    async def get_profile(self, call: Call) -> web.Response:
        name = call.path("name")
        return json_response(_shown("name", name, self._known_profile(name)))

    async def set_profile(self, call: Call) -> web.Response:
        admin, name = self.admin, call.path("name")
        data = without_key(await call.read_object(), "name", name)
        profile, before = convert_exactly(data, QosProfile), admin.network.catalogue.get(name)
        call.record(f"profile {name}: {describe_patch(data)}", None, data, name=name, before=before)
        await admin.set_profile(name, profile)
        return json_response(_shown("name", name, profile), 200 if before else 201)

    async def delete_profile(self, call: Call) -> web.Response:
        name = call.path("name")
        before = self._known_profile(name)
        if before is BUILT_IN_PROFILES.get(name):
            raise invalid(
                "MODIFICATION_NOT_ALLOWED", "{name}", "is built in; PUT overrides it", 403
            )
        call.record(f"profile {name} is removed", name=name, before=before)
        await self.admin.set_profile(name, None)
        return web.Response(status=204)

    async def get_policy(self, call: Call) -> web.Response:
        return json_response(self.admin.network.policy)

    async def set_policy(self, call: Call) -> web.Response:
        admin, patch = self.admin, await call.read_object()
        policy = patched(admin.network.policy, patch, Policy)
        call.record(f"policy: {describe_patch(patch)}", None, patch, before=admin.network.policy)
        admin.set_policy(policy)
        return json_response(policy)

    def _known_ue(self, address: str) -> Ue:
        ue = self.admin.network.ues.get(address)
        if ue is None:
            raise not_found(f"UE {address} has no conditions of its own")
        return ue

    def _known_profile(self, name: str) -> QosProfile:
        profile = self.admin.network.catalogue.get(name)
        if profile is None:
            raise not_found(f"there is no profile {name}")
        return profile


def _address(call: Call) -> str:
    text = call.path("address")
    try:
        return canonical_address(text)
    except ValueError as error:
        problem = incorrect("{address}", str(error), mandatory=True)
        problem.detail = f"{quote(text)} {error}"
        raise problem from None


def checked_address(text: str, pointer: str) -> str:
    try:
        return canonical_address(text)
    except ValueError as error:
        raise incorrect(pointer, str(error)) from None


def without_key(data: dict[str, Any], key: str, value: str) -> dict[str, Any]:
    """What GET returned may be sent back as it is."""
    if data.pop(key, value) != value:
        raise incorrect(f"/{key}", "differs from the path")
    return data


def _shown(key: str, value: str, item: object) -> dict[str, Any]:
    return {key: value, **msgspec.to_builtins(item)}


def _list(call: Call, items: dict[str, Any], key: str) -> web.Response:
    names = sorted(name for name in items if name > call.query.get("after", ""))
    return json_response(call.page(names, str, lambda name: _shown(key, name, items[name])))


_PAGED = {"after": Text, "limit": Limit}
_UE, _PROFILE = "/ues/{address}", "/qos-profiles/{name}"
