"""The NF profile under which others find the simulator."""

import asyncio
import ipaddress
import socket
from collections.abc import Mapping
from urllib.parse import urlsplit

from tsctsf.models.ts29510 import (
    DefaultNotificationSubscription,
    IpEndPoint,
    NfProfile,
    NfService,
    NfServiceVersion,
)
from tsctsf.models.ts29571 import format_features
from tsctsf.sbi.settings import CoreSettings
from tsctsf.sbi.transport import NoAnswer


async def build_profile(
    core: CoreSettings,
    instance_id: str,
    api_root: str,
    services: Mapping[str, int],
    new_bridge_uri: str | None,
) -> NfProfile:
    """`services` has the features of each, by its name."""
    root = urlsplit(api_root)
    host, fqdn = root.hostname or "", None
    end_point = IpEndPoint(port=root.port or (443 if root.scheme == "https" else 80))
    # A container's one-word name is no valid Fqdn.
    if _is_name(host) and "." in host and core.quirks.registers_fqdn:
        fqdn = host
    else:
        address = await _address_of(host) if _is_name(host) else str(ipaddress.ip_address(host))
        setattr(end_point, "ipv6_address" if ":" in address else "ipv4_address", address)
    offered = [
        NfService(
            service_instance_id=name.removeprefix("ntsctsf-"),
            service_name=name,
            versions=[NfServiceVersion("v1", "1.1.0")],
            scheme=root.scheme,
            nf_service_status="REGISTERED",
            fqdn=fqdn,
            ip_end_points=[end_point],
            api_prefix=root.path or None,
            supported_features=format_features(features),
        )
        for name, features in services.items()
    ]
    profile = NfProfile(instance_id, "TSCTSF", "REGISTERED", core.heartbeat_seconds, fqdn)
    profile.ipv4_addresses = [end_point.ipv4_address] if end_point.ipv4_address else None
    profile.ipv6_addresses = [end_point.ipv6_address] if end_point.ipv6_address else None
    # Deprecated for nfServiceList, which free5GC and OAI do not read.
    profile.nf_services = offered
    if new_bridge_uri and core.quirks.announces_new_bridge:
        subscription = DefaultNotificationSubscription("TSCTS_NOTIFICATION", new_bridge_uri)
        profile.default_notification_subscriptions = [subscription]
    return profile


def _is_name(host: str) -> bool:
    try:
        ipaddress.ip_address(host)
    except ValueError:
        return True
    return False


async def _address_of(name: str) -> str:
    try:
        found = await asyncio.get_running_loop().getaddrinfo(name, None, type=socket.SOCK_STREAM)
    except (OSError, UnicodeError):
        raise NoAnswer(f"the API root's host {name} has no address", "unreachable") from None
    return str(min(found, key=lambda each: each[0] != socket.AF_INET)[4][0])
