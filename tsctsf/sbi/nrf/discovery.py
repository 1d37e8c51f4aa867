"""Finds other network functions (TS 29.510 5.3.2.2)."""

import time
from urllib.parse import urlencode

from tsctsf.models.ts29510 import IpEndPoint, NfProfile, NfService, SearchResult
from tsctsf.sbi.client import NoAnswer
from tsctsf.sbi.peers import NF_DISCOVERY, Peers, Service
from tsctsf.sbi.replies import body_as, describe
from tsctsf.tasks import SharedCalls
from tsctsf.uris import authority, is_http_uri

_LONGEST_VALIDITY_SECONDS = 300
# Short, since the functions of a lab start in any order.
_SECONDS_AFTER_A_MISS = 2


class Discovery:
    def __init__(self, peers: Peers, nrf: str, requester_nf_type: str) -> None:
        self._peers = peers
        self._url = f"{nrf}/nnrf-disc/v1/nf-instances"
        self.requester_nf_type = requester_nf_type
        self._searches = SharedCalls[str | None]()
        self._found: dict[Service, tuple[str | None, float]] = {}

    async def find(self, service: Service) -> str | None:
        """The API root of the preferred producer, if there is one. Raises NoAnswer."""
        root, good_until = self._found.get(service, (None, 0))
        if time.monotonic() < good_until:
            return root
        return await self._searches.call(service, lambda: self._search(service, root))

    def doubt(self) -> None:
        """Ask again next time, because a producer did not answer."""
        self._found = {service: (root, 0) for service, (root, _) in self._found.items()}

    async def _search(self, service: Service, root: str | None) -> str | None:
        try:
            root, seconds = await self._ask(service)
        except NoAnswer:
            # While the NRF is away, what it said last is the best guess.
            if service not in self._found:
                raise
            seconds = _SECONDS_AFTER_A_MISS
        self._found[service] = root, time.monotonic() + seconds
        return root

    async def _ask(self, service: Service) -> tuple[str | None, int]:
        query = {
            "target-nf-type": service.nf_type,
            "requester-nf-type": self.requester_nf_type,
            "service-names": service.name,
        }
        reply = await self._peers.call(NF_DISCOVERY, "GET", f"{self._url}?{urlencode(query)}")
        result = body_as(reply, SearchResult) if reply.status == 200 else None
        if result is None:
            raise NoAnswer(f"it answers the discovery with {describe(reply)}", "unreachable")
        for profile in sorted(result.nf_instances or (), key=lambda each: each.priority or 0):
            if profile.nf_status in (None, "REGISTERED") and (root := _root(profile, service)):
                return root, min(max(result.validity_period or 0, 1), _LONGEST_VALIDITY_SECONDS)
        return None, _SECONDS_AFTER_A_MISS


def api_root(
    scheme: str, fqdn: str | None, end_points: list[IpEndPoint] | None, prefix: str | None = None
) -> str | None:
    """Over TLS the name comes first, since that is what a certificate holds."""
    point = end_points[0] if end_points else IpEndPoint()
    address = point.ipv4_address or point.ipv6_address
    if fqdn and "://" in fqdn:  # free5GC
        scheme, whole, fqdn = fqdn.partition("://")[0], fqdn.rstrip("/"), None
        if address is None:
            return whole if is_http_uri(whole) else None
    host = (fqdn or address) if scheme == "https" else (address or fqdn)
    if host is None:
        return None
    port = point.port or (443 if scheme == "https" else 80)
    path = "" if "://" in (prefix or "://") else f"/{(prefix or '').strip('/')}".rstrip("/")
    root = f"{scheme}://{authority(host, port)}{path}"
    return root if is_http_uri(root) else None


def _root(profile: NfProfile, wanted: Service) -> str | None:
    services = [*(profile.nf_service_list or {}).values(), *(profile.nf_services or ())]
    service = next((s for s in services if s.service_name == wanted.name), NfService())
    point = service.ip_end_points[0] if service.ip_end_points else IpEndPoint()
    if not (point.ipv4_address or point.ipv6_address or service.fqdn):
        point.ipv4_address = next(iter(profile.ipv4_addresses or ()), None)
        point.ipv6_address = next(iter(profile.ipv6_addresses or ()), None)
    fqdn = service.fqdn or profile.fqdn
    return api_root(service.scheme or "http", fqdn, [point], service.api_prefix)
