"""Common data types of the northbound APIs (TS 29.122 5.2.1)."""

from typing import Annotated

from msgspec import field

from tsctsf.models.base import Model, Text, matching
from tsctsf.models.ts29571 import DateTime, Uinteger, Uri

# The simulator's name for a test notification, which has no event in the specification.
TEST_NOTIFICATION = "TEST_NOTIFICATION"

GroupName = Annotated[str, matching("[^@]{1,245}@[^@]{1,256}", 'like "line1@example.com"')]


class UsageThreshold(Model):
    duration: Uinteger | None = None
    total_volume: Uinteger | None = None
    downlink_volume: Uinteger | None = None
    uplink_volume: Uinteger | None = None


class AccumulatedUsage(Model):
    duration: Uinteger | None = None
    total_volume: Uinteger | None = None
    downlink_volume: Uinteger | None = None
    uplink_volume: Uinteger | None = None


class TimeWindow(Model):
    start_time: DateTime
    stop_time: DateTime


class SponsorInformation(Model):
    sponsor_id: Text
    asp_id: Text


class WebsockNotifConfig(Model):
    websocket_uri: Uri | None = None
    request_websocket_uri: bool | None = None


class TestNotification(Model):
    subscription: str


class Document(Model, kw_only=True):
    """What the resources of all northbound APIs have."""

    self_link: Uri | None = field(default=None, name="self")
    request_test_notification: bool | None = None
    websock_notif_config: WebsockNotifConfig | None = None
    notification_destination: Uri | None = None
