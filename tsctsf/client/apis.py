"""How an AF calls each API."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from tsctsf.models import camara
from tsctsf.models.camara import CAMARA_EVENTS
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
    # Where that is not below the collection: the path after the API's root.
    path: str | None = None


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
    # Whether a token from the control API names the AF, and errors have CAMARA's form.
    camara: bool = False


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


def _camara(
    name: str, root: str, collection: str, sink_key: str, operations: dict[str, Operation]
) -> AfApi:
    if "create" in operations:
        info = operations["create"].answer
        operations |= {"read": Operation("GET", "", None, info), "delete": Operation("DELETE")}
    return AfApi(name, root, collection, None, sink_key, CAMARA_EVENTS, operations, camara=True)


def _sessions(create: Any, info: Any, extension: Any, query: Any) -> dict[str, Operation]:
    return {
        "create": Operation("POST", "", create, info),
        "extend": Operation("POST", "/extend", extension, info),
        "retrieve": Operation("POST", "", query, list[info], "/retrieve-sessions"),
    }


QOD = _camara(
    "qod",
    "/quality-on-demand/v1",
    "/sessions",
    "sink",
    _sessions(
        camara.CreateSession, camara.SessionInfo, camara.ExtendSessionDuration, camara.DeviceQuery
    ),
)
QOD_V0 = _camara(
    "qodV0",
    "/qod/v0",
    "/sessions",
    "webhook",
    _sessions(
        camara.CreateSessionV0,
        camara.SessionInfoV0,
        camara.ExtendSessionDurationV0,
        camara.DeviceQueryV0,
    ),
)
QOS_PROVISIONING = _camara(
    "qosProvisioning",
    "/qos-provisioning/v0.3",
    "/qos-assignments",
    "sink",
    {
        "create": Operation("POST", "", camara.CreateAssignment, camara.AssignmentInfo),
        "retrieve": Operation(
            "POST", "", camara.DeviceQuery, camara.AssignmentInfo, "/retrieve-qos-assignment"
        ),
    },
)
QOS_PROFILES = _camara(
    "qosProfiles",
    "/qos-profiles/v1",
    "",
    "sink",
    {
        "retrieve": Operation(
            "POST", "", camara.ProfileQuery, list[camara.CamaraQosProfile], "/retrieve-qos-profiles"
        ),
    },
)
AF_APIS = {
    api.name: api
    for api in (
        TSCTSF,
        NEF,
        EES,
        SERVICE_PARAMETER,
        TIME_SYNC,
        PTP_INSTANCE,
        ASTI,
        QOD,
        QOD_V0,
        QOS_PROVISIONING,
        QOS_PROFILES,
    )
}
