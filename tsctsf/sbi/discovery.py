"""Finds other network functions (TS 29.510 5.3.2.2)."""

from urllib.parse import urlencode, urlsplit

from tsctsf.base import real_time
from tsctsf.base.tasks import SharedCalls
from tsctsf.base.uris import authority, is_http_uri
from tsctsf.models.ts29510 import IpEndPoint, NfProfile, NfService, SearchResult
from tsctsf.sbi.peers import NF_DISCOVERY, Peers, PeerService
from tsctsf.sbi.replies import body_as, describe
from tsctsf.sbi.transport import NoAnswer

_LONGEST_VALIDITY_SECONDS = 300
# Short, since the functions of a lab start in any order.
_SECONDS_AFTER_A_MISS = 2
# So that an NRF that hangs does not hold up every request.
_SECONDS_AFTER_SILENCE = 15


class Discovery:
    def __init__(self, peers: Peers, nrf: str, requester_nf_type: str) -> None:
        self._peers = peers
        self._url = f"{nrf}/nnrf-disc/v1/nf-instances"
        self.requester_nf_type = requester_nf_type
        self._searches = SharedCalls[str | None]()
        self._found: dict[PeerService, tuple[str | None, float]] = {}
        self._listings = SharedCalls[SearchResult]()
        self._silent_until = 0.0

    async def find(self, service: PeerService) -> str | None:
        """The API root of the preferred producer, if there is one. Raises NoAnswer."""
        root, good_until = self._found.get(service, (None, 0))
        if real_time.monotonic() < good_until:
            return root
        return await self._searches.call(service, lambda: self._search(service, root))

    async def instances_at(self, service: PeerService, root: str) -> frozenset[str]:
        """The ids and recovery times of the producers at this API root, as the NRF has them now."""
        if real_time.monotonic() < self._silent_until:
            return frozenset()
        try:
            result = await self._listings.call(service, lambda: self._list(service))
        except NoAnswer as error:
            if error.kind == "timeout":
                self._silent_until = real_time.monotonic() + _SECONDS_AFTER_SILENCE
            return frozenset()
        return frozenset(
            f"{each.nf_instance_id} {each.recovery_time} {_service(each, service).recovery_time}"
            for each in result.nf_instances or ()
            if each.nf_instance_id and _serves_at(each, service, root)
        )

    def expire_cache(self) -> None:
        """Ask again next time, because a producer did not answer."""
        self._found = {service: (root, 0) for service, (root, _) in self._found.items()}

    async def _search(self, service: PeerService, root: str | None) -> str | None:
        try:
            root, seconds = await self._ask(service)
        except NoAnswer:
            # While the NRF is away, what it said last is the best guess.
            if service not in self._found:
                raise
            seconds = _SECONDS_AFTER_A_MISS
        self._found[service] = root, real_time.monotonic() + seconds
        return root

    async def _list(self, service: PeerService) -> SearchResult:
        query = {
            "target-nf-type": service.nf_type,
            "requester-nf-type": self.requester_nf_type,
            "service-names": service.name,
        }
        reply = await self._peers.call(NF_DISCOVERY, "GET", f"{self._url}?{urlencode(query)}")
        result = body_as(reply, SearchResult) if reply.status == 200 else None
        if result is None:
            raise NoAnswer(f"it answers the discovery with {describe(reply)}", "unreachable")
        return result

    async def _ask(self, service: PeerService) -> tuple[str | None, int]:
        result = await self._list(service)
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


def _service(profile: NfProfile, wanted: PeerService) -> NfService:
    services = [*(profile.nf_service_list or {}).values(), *(profile.nf_services or ())]
    return next((s for s in services if s.service_name == wanted.name), NfService())


def _serves_at(profile: NfProfile, wanted: PeerService, root: str) -> bool:
    service, url = _service(profile, wanted), urlsplit(root)
    points = service.ip_end_points or [IpEndPoint()]
    hosts = [profile.fqdn, service.fqdn, *(profile.ipv4_addresses or ())]
    hosts += [*(profile.ipv6_addresses or ()), *(p.ipv4_address or p.ipv6_address for p in points)]
    usual = 443 if url.scheme == "https" else 80
    return url.hostname in {host.lower().rstrip(".") for host in hosts if host} and any(
        (point.port or usual) == (url.port or usual) for point in points
    )


def _root(profile: NfProfile, wanted: PeerService) -> str | None:
    service = _service(profile, wanted)
    point = service.ip_end_points[0] if service.ip_end_points else IpEndPoint()
    if not (point.ipv4_address or point.ipv6_address or service.fqdn):
        point.ipv4_address = next(iter(profile.ipv4_addresses or ()), None)
        point.ipv6_address = next(iter(profile.ipv6_addresses or ()), None)
    fqdn = service.fqdn or profile.fqdn
    return api_root(service.scheme or "http", fqdn, [point], service.api_prefix)
