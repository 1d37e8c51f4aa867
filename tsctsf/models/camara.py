"""CAMARA Quality on Demand 1.1, QoS Profiles 1.1, QoS Provisioning 0.3, and QoD 0.10."""

from typing import Annotated, Literal

from msgspec import Meta, field

from tsctsf.models.base import Integer, Items, Model, Text, matching
from tsctsf.models.ts29571 import DateTime, Ipv4Addr

QosStatus = Literal["REQUESTED", "AVAILABLE", "UNAVAILABLE"]
StatusInfo = Literal["DURATION_EXPIRED", "NETWORK_TERMINATED", "DELETE_REQUESTED"]
ProfileStatus = Literal["ACTIVE", "INACTIVE", "DEPRECATED"]
# An event has no name of its own, so it goes by the status that it reports.
CAMARA_EVENTS = ("AVAILABLE", "UNAVAILABLE")
MAX_INT32 = 2**31 - 1

PROFILE_NAME_PATTERN = r"[a-zA-Z0-9_.-]{3,256}"
ProfileName = Annotated[str, matching(PROFILE_NAME_PATTERN, "3 to 256 letters, digits, _, . or -")]
Seconds = Annotated[int, Meta(ge=1, le=MAX_INT32)]
AccessToken = Annotated[str, Meta(max_length=16_384)]
# A port's range is checked separately, since that error has a code of its own.
Port = int


class DeviceIpv4Addr(Model):
    public_address: Ipv4Addr
    private_address: Ipv4Addr | None = None
    public_port: Port | None = None


class Device(Model):
    phone_number: Annotated[str, matching(r"\+[1-9][0-9]{4,14}", 'like "+491700000001"')] | None = (
        None
    )
    network_access_identifier: Text | None = None
    ipv4_address: DeviceIpv4Addr | None = None
    ipv6_address: Text | None = None


class DeviceV0(Device):
    phone_number: Annotated[str, matching(r"\+?[0-9]{5,15}", 'like "491700000001"')] | None = None


class ApplicationServer(Model):
    """Each is an address, or a network such as 192.0.2.0/24."""

    ipv4_address: Text | None = None
    ipv6_address: Text | None = None


class PortRange(Model):
    first: Port = field(name="from")
    last: Port = field(name="to")


class PortsSpec(Model):
    ranges: Items[PortRange] | None = None
    ports: Items[Port] | None = None


class SinkCredential(Model):
    credential_type: Text
    access_token: AccessToken | None = None
    access_token_expires_utc: DateTime | None = None
    access_token_type: Text | None = None


class Webhook(Model):
    notification_url: Text
    notification_auth_token: Annotated[str, Meta(min_length=20, max_length=256)] | None = None


class CreateAssignment(Model, kw_only=True):
    device: Device | None = None
    qos_profile: ProfileName
    sink: Text | None = None
    sink_credential: SinkCredential | None = None


class CreateSession(CreateAssignment, kw_only=True):
    application_server: ApplicationServer
    device_ports: PortsSpec | None = None
    application_server_ports: PortsSpec | None = None
    duration: Seconds | None = None


class CreateSessionV0(Model, kw_only=True):
    device: DeviceV0
    qos_profile: ProfileName
    webhook: Webhook | None = None
    application_server: ApplicationServer
    device_ports: PortsSpec | None = None
    application_server_ports: PortsSpec | None = None
    duration: Integer | None = None


class AssignmentInfo(CreateAssignment, kw_only=True):
    assignment_id: str
    status: QosStatus
    status_info: StatusInfo | None = None
    started_at: str | None = None


class SessionInfo(CreateSession, kw_only=True):
    session_id: str
    qos_status: QosStatus
    status_info: StatusInfo | None = None
    started_at: str | None = None
    expires_at: str | None = None


class SessionInfoV0(CreateSessionV0, kw_only=True):
    session_id: str
    qos_status: QosStatus
    # In seconds since 1970.
    started_at: int
    expires_at: int


class ExtendSessionDuration(Model):
    requested_additional_duration: Seconds


class ExtendSessionDurationV0(Model):
    requested_additional_duration: Integer


class DeviceQuery(Model):
    device: Device | None = None


class DeviceQueryV0(Model):
    device: DeviceV0


class ProfileQuery(DeviceQuery):
    name: ProfileName | None = None
    status: ProfileStatus | None = None


class Quantity(Model):
    """A rate or a duration."""

    value: int
    unit: str


class CamaraQosProfile(Model, kw_only=True):
    name: str
    status: ProfileStatus
    target_min_downstream_rate: Quantity | None = None
    target_min_upstream_rate: Quantity | None = None
    max_downstream_rate: Quantity | None = None
    max_upstream_rate: Quantity | None = None
    min_duration: Quantity
    max_duration: Quantity
    priority: int | None = None
    packet_delay_budget: Quantity | None = None
    packet_error_loss_rate: int | None = None


class ErrorInfo(Model):
    status: int
    code: str
    message: str
