"""The rules of CAMARA's requests that their types do not state. Each breach has its own code."""

import ipaddress
import re
from functools import lru_cache

from tsctsf.base.errors import incorrect, invalid, missing
from tsctsf.base.uris import is_http_uri
from tsctsf.core.camara.profiles import find_profile, profile_names
from tsctsf.core.camara.state import PortSpans, Subscriber, Traffic
from tsctsf.core.rules.values import instant_of
from tsctsf.documents.shape import quote, suggestion
from tsctsf.journal import findings
from tsctsf.journal.findings import Finding
from tsctsf.models.camara import CreateSession, CreateSessionV0, PortsSpec, SinkCredential
from tsctsf.network.model import Network
from tsctsf.network.profiles import QosProfile

# A flow description holds 2,048 characters, and a span of ports takes up to 12.
_MOST_SPANS = 75
_HEADER_VALUE = re.compile("[!-~]+(?: +[!-~]+)*")


def check_port(port: int, pointer: str) -> None:
    if not 0 <= port <= 65535:
        raise invalid("OUT_OF_RANGE", pointer, "must be from 0 to 65535")


def traffic_of(asked: CreateSession | CreateSessionV0) -> Traffic:
    server = asked.application_server
    servers = []
    for version, text in ((4, server.ipv4_address), (6, server.ipv6_address)):
        if text is not None:
            servers.append(_network(text, version))
    if not servers:
        raise missing("/applicationServer", "needs an ipv4Address or an ipv6Address")
    return Traffic(
        servers,
        server_ports=_spans(asked.application_server_ports, "/applicationServerPorts"),
        device_ports=_spans(asked.device_ports, "/devicePorts"),
    )


def usable_profile(network: Network, name: str, code_prefix: str) -> QosProfile:
    profile = find_profile(network, name)
    if profile is None:
        hint = suggestion(name, profile_names(network)) or "; try QOS_E, or add it to qosProfiles"
        raise incorrect("/qosProfile", f"is {quote(name)}, which is not a profile{hint}")
    if profile.status not in (None, "ACTIVE"):
        code = f"{code_prefix}.QOS_PROFILE_NOT_APPLICABLE"
        raise invalid(code, "/qosProfile", f"is {name}, which is {profile.status}", 422)
    return profile


def subscriber_of(
    sink: str | None, credential: SinkCredential | None, found: list[Finding]
) -> Subscriber | None:
    token, expires = _token_of(credential, found) if credential else (None, None)
    if sink is None:
        return None
    require_sink(sink, "/sink")
    return Subscriber(sink, token, expires)


def require_sink(uri: str, pointer: str) -> None:
    if not is_http_uri(uri):
        raise invalid("INVALID_SINK", pointer, 'must be a URL such as "https://app.example/events"')


def require_header_value(token: str, pointer: str) -> None:
    if not _HEADER_VALUE.fullmatch(token):
        raise invalid(
            "INVALID_TOKEN", pointer, "must be printable ASCII, since it goes in a header"
        )


def _token_of(credential: SinkCredential, found: list[Finding]) -> tuple[str | None, int | None]:
    at = "/sinkCredential"
    token = credential.access_token
    if credential.credential_type != "ACCESSTOKEN":
        raise invalid("INVALID_CREDENTIAL", f"{at}/credentialType", "must be ACCESSTOKEN")
    if (token_type := credential.access_token_type) not in (None, "bearer"):
        if str(token_type).lower() != "bearer":
            raise invalid("INVALID_TOKEN", f"{at}/accessTokenType", "must be bearer")
        detail = f"is {token_type}, and is taken for bearer"
        found.append(findings.TOKEN_TYPE_SPELLING.broken(f"{at}/accessTokenType", detail))
    if token is not None:
        require_header_value(token, f"{at}/accessToken")
    expiry = credential.access_token_expires_utc
    if None in (token, expiry, credential.access_token_type):
        outcome = "its token is sent all the same" if token else "events carry no token"
        found.append(findings.INCOMPLETE_CREDENTIAL.broken(at, f"is incomplete, and {outcome}"))
    return token, instant_of(expiry, f"{at}/accessTokenExpiresUtc") if token and expiry else None


@lru_cache(maxsize=256)
def _network(text: str, version: int) -> str:
    kind = ipaddress.IPv4Network if version == 4 else ipaddress.IPv6Network
    try:
        network = kind(text, strict=False)
    except ValueError:
        network = None
    if network is None or "%" in text:
        reason = f"must be an IPv{version} address, or a network with its prefix length"
        raise incorrect(f"/applicationServer/ipv{version}Address", reason)
    return str(network.network_address) if network.num_addresses == 1 else str(network)


def _spans(spec: PortsSpec | None, at: str) -> PortSpans:
    if spec is None:
        return []
    spans = []
    for index, port in enumerate(spec.ports or ()):
        check_port(port, f"{at}/ports/{index}")
        spans.append((port, port))
    for index, each in enumerate(spec.ranges or ()):
        check_port(each.first, f"{at}/ranges/{index}/from")
        check_port(each.last, f"{at}/ranges/{index}/to")
        if each.first > each.last:
            raise invalid("OUT_OF_RANGE", f"{at}/ranges/{index}/to", 'is below the range\'s "from"')
        spans.append((each.first, each.last))
    if not spans:
        raise missing(at, "needs ports or ranges")
    if len(spans) > _MOST_SPANS:
        raise invalid("OUT_OF_RANGE", at, f"has more than {_MOST_SPANS} ports and ranges")
    return spans
