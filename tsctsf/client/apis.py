"""How an AF calls each API."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from tsctsf.models.ts29122_common import TEST_NOTIFICATION
from tsctsf.models.ts29122_qos import (
    USER_PLANE_EVENTS,
    AsSessionWithQoSSubscription,
    UserPlaneNotificationData,
)
from tsctsf.models.ts29522 import SERVICE_PARAMETER_EVENTS, ServiceParameterData
from tsctsf.models.ts29558 import SessionWithQoS
from tsctsf.models.ts29565 import (
    TSC_EVENTS,
    EventsNotification,
    EventsSubscReqData,
    TscAppSessionContextData,
)
from tsctsf.models.ts29565_asti import (
    ASTI_EVENTS,
    AccessTimeDistributionData,
    StatusRequestData,
    StatusResponseData,
)
from tsctsf.models.ts29565_time_sync import (
    AVAILABILITY,
    PTP_STATE,
    TimeSyncExposureConfig,
    TimeSyncExposureSubsc,
)


class Operation(NamedTuple):
    method: str
    # After the collection's URI for create, list and retrieve, else after the resource's.
    suffix: str = ""
    body: Any = None
    answer: Any = None


class AfApi(NamedTuple):
    name: str
    root: str
    collection: str
    # The attribute that names the AF; None when the path or the User-Agent does.
    af_key: str | None
    callback_key: str
    events: tuple[str, ...]
    # By the name of the scenario step.
    operations: Mapping[str, Operation]
    # The attribute that notifications repeat, where it stands beside the callback.
    correlation_key: str | None = None
    # The feature without which there is no callback.
    callback_feature: int | None = None
    # The API under whose resources the collection is.
    parent: str | None = None


_CONTEXT = TscAppSessionContextData

TSCTSF = AfApi(
    "tsctsf",
    "/ntsctsf-qos-tscai/v1",
    "/tsc-app-sessions",
    "afId",
    "notifUri",
    TSC_EVENTS,
    {
        "create": Operation("POST", "", _CONTEXT, _CONTEXT),
        "read": Operation("GET", "", None, _CONTEXT),
        "patch": Operation("PATCH", "", _CONTEXT, _CONTEXT),
        "delete": Operation("POST", "/delete", EventsSubscReqData, EventsNotification),
        "subscribe": Operation(
            "PUT", "/events-subscription", EventsSubscReqData, EventsSubscReqData
        ),
        "unsubscribe": Operation("DELETE", "/events-subscription"),
    },
)


def _northbound(
    name: str, root: str, af_key: str | None, events: tuple[str, ...], model: Any, final: Any = None
) -> AfApi:
    operations = {
        "list": Operation("GET", "", None, list[model]),
        "create": Operation("POST", "", model, model),
        "read": Operation("GET", "", None, model),
        "put": Operation("PUT", "", model, model),
        "patch": Operation("PATCH", "", model, model),
        "delete": Operation("DELETE", "", None, final),
    }
    collection = "/sessions" if af_key else "/{afId}/subscriptions"
    told = (*events, TEST_NOTIFICATION)
    return AfApi(name, root, collection, af_key, "notificationDestination", told, operations)


NEF = _northbound(
    "nef",
    "/3gpp-as-session-with-qos/v1",
    None,
    USER_PLANE_EVENTS,
    AsSessionWithQoSSubscription,
    UserPlaneNotificationData,
)
EES = _northbound("ees", "/eees-session-with-qos/v1", "easId", USER_PLANE_EVENTS, SessionWithQoS)
SERVICE_PARAMETER = _northbound(
    "serviceParameter",
    "/3gpp-service-parameter/v1",
    None,
    SERVICE_PARAMETER_EVENTS,
    ServiceParameterData,
)


def _whole(model: Any) -> dict[str, Operation]:
    return {
        "create": Operation("POST", "", model, model),
        "put": Operation("PUT", "", model, model),
        "delete": Operation("DELETE"),
    }


TIME_SYNC = AfApi(
    "timeSync",
    "/ntsctsf-time-sync/v1",
    "/subscriptions",
    None,
    "subsNotifUri",
    (AVAILABILITY,),
    _whole(TimeSyncExposureSubsc) | {"read": Operation("GET", "", None, TimeSyncExposureSubsc)},
    "subsNotifId",
)
PTP_INSTANCE = AfApi(
    "ptpInstance",
    TIME_SYNC.root,
    "/configurations",
    None,
    "configNotifUri",
    (PTP_STATE,),
    _whole(TimeSyncExposureConfig) | {"read": Operation("GET", "", None, TimeSyncExposureConfig)},
    "configNotifId",
    parent=TIME_SYNC.name,
)
ASTI = AfApi(
    "asti",
    "/ntsctsf-asti/v1",
    "/configurations",
    None,
    "astiNotifUri",
    ASTI_EVENTS,
    _whole(AccessTimeDistributionData)
    | {"retrieve": Operation("POST", "/retrieve", StatusRequestData, StatusResponseData)},
    "astiNotifId",
    callback_feature=2,
)

AF_APIS = {
    api.name: api for api in (TSCTSF, NEF, EES, SERVICE_PARAMETER, TIME_SYNC, PTP_INSTANCE, ASTI)
}
