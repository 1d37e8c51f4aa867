"""The default conditions, the UEs, the profile catalogue and the operator's policy."""

from typing import Any

import msgspec
from aiohttp import web

from tsctsf.api.control.call import Call, Page, describe_patch
from tsctsf.api.control.network_admin import NetworkAdmin, patched
from tsctsf.api.control.operation import PAGED_BY_NAME, operation
from tsctsf.api.http import json_response
from tsctsf.base.errors import incorrect, invalid, not_found
from tsctsf.documents.json_body import convert_exactly
from tsctsf.documents.shape import quote
from tsctsf.journal.entries import About
from tsctsf.network.addresses import canonical_address
from tsctsf.network.conditions import Defaults, Ue
from tsctsf.network.policy import Policy
from tsctsf.network.profiles import BUILT_IN_PROFILES, QosProfile


class AddressedUe(Ue, kw_only=True):
    address: str


class NamedQosProfile(QosProfile, kw_only=True):
    name: str


class NetworkControl(msgspec.Struct):
    admin: NetworkAdmin

    @operation("getNetwork", "GET", "/network", "The default conditions", answers={200: Defaults})
    async def get_network(self, call: Call) -> web.Response:
        return json_response(self.admin.network.defaults)

    @operation(
        "setNetwork",
        "PATCH",
        "/network",
        "Change the default conditions",
        answers={200: Defaults},
        body=Defaults,
        step=True,
    )
    async def set_network(self, call: Call) -> web.Response:
        admin, patch = self.admin, await call.read_object()
        changed = admin.patched_defaults(patch)
        call.record(f"network: {describe_patch(patch)}", None, patch, before=admin.network.defaults)
        await admin.set_defaults(changed)
        return await self.get_network(call)

    @operation(
        "listUes",
        "GET",
        "/ues",
        "The UEs with conditions of their own",
        answers={200: Page[AddressedUe]},
        query=PAGED_BY_NAME,
    )
    async def list_ues(self, call: Call) -> web.Response:
        return _list(call, self.admin.network.ues, "address")

    @operation(
        "getUe", "GET", "/ues/{address}", "One UE's own conditions", answers={200: AddressedUe}
    )
    async def get_ue(self, call: Call) -> web.Response:
        address = _address(call)
        return json_response(_shown("address", address, self._own_conditions(address)))

    @operation(
        "setUe",
        "PATCH",
        "/ues/{address}",
        "Create or change a UE",
        answers={200: AddressedUe},
        body=Ue,
        step=True,
    )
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

    @operation(
        "deleteUe",
        "DELETE",
        "/ues/{address}",
        "Forget a UE's own conditions",
        answers={204: None},
        step=True,
    )
    async def delete_ue(self, call: Call) -> web.Response:
        address = _address(call)
        call.record(
            f"UE {address} is forgotten", About(ue=address), before=self._own_conditions(address)
        )
        await self.admin.set_ue(address, None)
        return web.Response(status=204)

    @operation(
        "listQosProfiles",
        "GET",
        "/qos-profiles",
        "The catalogue of QoS references",
        answers={200: Page[NamedQosProfile]},
        query=PAGED_BY_NAME,
    )
    async def list_profiles(self, call: Call) -> web.Response:
        return _list(call, self.admin.network.catalogue, "name")

    @operation(
        "getQosProfile",
        "GET",
        "/qos-profiles/{name}",
        "One profile",
        answers={200: NamedQosProfile},
    )
    async def get_profile(self, call: Call) -> web.Response:
        name = call.path("name")
        return json_response(_shown("name", name, self._known_profile(name)))

    @operation(
        "setQosProfile",
        "PUT",
        "/qos-profiles/{name}",
        "Define a profile",
        answers={200: NamedQosProfile, 201: NamedQosProfile},
        body=QosProfile,
        step=True,
    )
    async def set_profile(self, call: Call) -> web.Response:
        admin, name = self.admin, call.path("name")
        data = without_key(await call.read_object(), "name", name)
        profile, before = convert_exactly(data, QosProfile), admin.network.catalogue.get(name)
        call.record(f"profile {name}: {describe_patch(data)}", None, data, before=before)
        await admin.set_profile(name, profile)
        return json_response(_shown("name", name, profile), 200 if before else 201)

    @operation(
        "deleteQosProfile",
        "DELETE",
        "/qos-profiles/{name}",
        "Remove a profile",
        answers={204: None},
        step=True,
    )
    async def delete_profile(self, call: Call) -> web.Response:
        name = call.path("name")
        before = self._known_profile(name)
        if before is BUILT_IN_PROFILES.get(name):
            raise invalid(
                "MODIFICATION_NOT_ALLOWED", "{name}", "is built in; PUT overrides it", 403
            )
        call.record(f"profile {name} is removed", before=before)
        await self.admin.set_profile(name, None)
        return web.Response(status=204)

    @operation("getPolicy", "GET", "/policy", "The operator's policy", answers={200: Policy})
    async def get_policy(self, call: Call) -> web.Response:
        return json_response(self.admin.network.policy)

    @operation(
        "setPolicy",
        "PATCH",
        "/policy",
        "Change the policy",
        answers={200: Policy},
        body=Policy,
        step=True,
    )
    async def set_policy(self, call: Call) -> web.Response:
        admin, patch = self.admin, await call.read_object()
        policy = patched(admin.network.policy, patch, Policy)
        call.record(f"policy: {describe_patch(patch)}", None, patch, before=admin.network.policy)
        admin.set_policy(policy)
        return json_response(policy)

    def _own_conditions(self, address: str) -> Ue:
        """404 without any, though such a UE may well be attached and have sessions."""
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
