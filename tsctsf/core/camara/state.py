"""What a session has beyond its TSC context when it came through CAMARA. It is stored with it."""

import msgspec

from tsctsf.models.camara import QosStatus, StatusInfo

# The APIs, by the names that the settings, the journal and scenarios use.
QOD = "qod"
QOD_V0 = "qodV0"
PROVISIONING = "qosProvisioning"
PROFILES = "qosProfiles"
PortSpans = list[tuple[int, int]]


class Traffic(msgspec.Struct, gc=False):
    """What a session covers of its UE's traffic. An empty list of spans means any port."""

    servers: list[str]
    server_ports: PortSpans
    device_ports: PortSpans


class Subscriber(msgspec.Struct, omit_defaults=True, gc=False):
    """Where the events go. The token is never shown."""

    uri: str
    token: str | None = None
    token_expires: int | None = None


class CamaraState(msgspec.Struct, kw_only=True, omit_defaults=True, gc=False):
    """Instants are on the simulator's clock."""

    profile: str
    created: int
    # An assignment has neither `traffic` nor `seconds`: it covers all traffic, for ever.
    traffic: Traffic | None = None
    seconds: int | None = None
    # The /64 that it covers. None for IPv4, and from 0.3.0, where it covers only its UE's address.
    subnet: str | None = None
    # Of a device that is known only by its public address and port.
    public_port: int | None = None
    subscriber: Subscriber | None = None
    # Its events then have that version's type.
    is_of_version_0_11: bool = False
    status: QosStatus = "REQUESTED"
    status_info: StatusInfo | None = None
    started: int | None = None
    ended: int | None = None
