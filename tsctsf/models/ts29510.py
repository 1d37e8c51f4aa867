"""The NRF's types (TS 29.510), as far as a TSCTSF uses them."""

from msgspec import field

from tsctsf.models.base import Model


class IpEndPoint(Model):
    ipv4_address: str | None = None
    ipv6_address: str | None = None
    port: int | None = None


class NfServiceVersion(Model):
    api_version_in_uri: str | None = None
    api_full_version: str | None = None


class NfService(Model):
    service_instance_id: str | None = None
    service_name: str | None = None
    versions: list[NfServiceVersion] | None = None
    scheme: str | None = None
    nf_service_status: str | None = None
    fqdn: str | None = None
    ip_end_points: list[IpEndPoint] | None = None
    api_prefix: str | None = None
    supported_features: str | None = None
    recovery_time: str | None = None


class DefaultNotificationSubscription(Model):
    notification_type: str | None = None
    callback_uri: str | None = None


class NfProfile(Model):
    """Nothing is required, since what other network functions send is read leniently."""

    nf_instance_id: str | None = None
    nf_type: str | None = None
    nf_status: str | None = None
    heart_beat_timer: int | None = None
    fqdn: str | None = None
    ipv4_addresses: list[str] | None = None
    ipv6_addresses: list[str] | None = None
    priority: int | None = None
    nf_services: list[NfService] | None = None
    nf_service_list: dict[str, NfService] | None = None
    default_notification_subscriptions: list[DefaultNotificationSubscription] | None = None
    custom_info: dict[str, object] | None = None
    recovery_time: str | None = None


class SearchResult(Model):
    validity_period: int | None = None
    nf_instances: list[NfProfile] | None = None


class AccessTokenRsp(Model):
    access_token: str = field(name="access_token")
    expires_in: int | None = field(default=None, name="expires_in")
