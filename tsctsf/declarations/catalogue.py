"""Every API that AFs call, declared once.

The settings below `apis`, the names in scenarios, the lists of events, the URLs of `Simulator`,
the reading of callbacks and the console's labels are all derived from `APIS`.
"""

from typing import Any

import msgspec

from tsctsf.declarations.declaration import (
    TERMINATION,
    ApiDeclaration,
    CallbackBody,
    NameKeys,
    Operation,
)
from tsctsf.models import camara
from tsctsf.models.base import Items
from tsctsf.models.camara import CAMARA_EVENTS
from tsctsf.models.ts29122_common import TEST_NOTIFICATION
from tsctsf.models.ts29122_monitoring import (
    MONITORING_TYPES,
    MonitoringEventReport,
    MonitoringEventSubscription,
)
from tsctsf.models.ts29122_qos import (
    USER_PLANE_EVENTS,
    AsSessionWithQoSSubscription,
    UserPlaneEventReport,
    UserPlaneNotificationData,
)
from tsctsf.models.ts29522 import SERVICE_PARAMETER_EVENTS, AfNotification, ServiceParameterData
from tsctsf.models.ts29558 import SessionWithQoS
from tsctsf.models.ts29565 import (
    TSC_EVENTS,
    EventNotification,
    EventsNotification,
    EventsSubscReqData,
    TscAppSessionContextData,
)
from tsctsf.models.ts29565_asti import (
    ASTI_EVENTS,
    AccessTimeDistributionData,
    AstiConfigStateNotification,
    StatusRequestData,
    StatusResponseData,
)
from tsctsf.models.ts29565_time_sync import (
    AVAILABILITY,
    PTP_STATE,
    StateOfConfiguration,
    SubsEventNotification,
    TimeSyncExposureConfig,
    TimeSyncExposureSubsc,
)
from tsctsf.models.ts29571 import PatchItem


def attributes_of(*models: Any) -> tuple[str, ...]:
    return tuple(field.encode_name for model in models for field in msgspec.structs.fields(model))


_CONTEXT = TscAppSessionContextData

TSCTSF = ApiDeclaration(
    name="tsctsf",
    title="Ntsctsf_QoSandTSCAssistance",
    label="TSCTSF",
    root="/ntsctsf-qos-tscai/v1",
    collection="/tsc-app-sessions",
    built_by="tsctsf.api.qos_tscai:build",
    operations={
        "create": Operation("POST", "", _CONTEXT, _CONTEXT),
        "read": Operation("GET", "", None, _CONTEXT),
        "patch": Operation("PATCH", "", _CONTEXT, _CONTEXT),
        "delete": Operation("POST", "/delete", EventsSubscReqData, EventsNotification),
        "subscribe": Operation(
            "PUT", "/events-subscription", EventsSubscReqData, EventsSubscReqData
        ),
        "unsubscribe": Operation("DELETE", "/events-subscription"),
    },
    nf_type="TSCTSF",
    url_property="api_url",
    af_key="afId",
    subject_is_af=False,
    demands_delete=True,
    callback_key="notifUri",
    callback_bodies=(
        CallbackBody("events"),
        CallbackBody("termCause", name=TERMINATION, is_one_event=True),
    ),
    events=TSC_EVENTS,
    event_keys=(*attributes_of(EventNotification), "termCause", "resUri"),
    name_keys=NameKeys(
        ue_addresses=("ipv4Addr", "ipv6Addr", "ipv6Prefix", "ueMac"),
        qos_profiles=("qosReference", "altQosReferences", "appliedQosRef", "altSerReqs"),
        ue_identities=("ueId", "externalGroupId"),
    ),
)

# TS 29.122 5.2.5.3.
_TEST_NOTIFICATION = CallbackBody("subscription", name=TEST_NOTIFICATION, is_one_event=True)


def northbound_operations(model: Any, answer_to_delete: Any = None) -> dict[str, Operation]:
    return {
        "list": Operation("GET", "", None, list[model]),
        "create": Operation("POST", "", model, model),
        "read": Operation("GET", "", None, model),
        "put": Operation("PUT", "", model, model),
        "patch": Operation("PATCH", "", model, model),
        "delete": Operation("DELETE", "", None, answer_to_delete),
    }


NEF = ApiDeclaration(
    name="nef",
    title="AsSessionWithQoS",
    label="NEF",
    root="/3gpp-as-session-with-qos/v1",
    collection="/{afId}/subscriptions",
    built_by="tsctsf.api.northbound.as_session_with_qos:build",
    operations=northbound_operations(AsSessionWithQoSSubscription, UserPlaneNotificationData),
    nf_type="NEF",
    party="NEF + TSCTSF",
    switch="nef",
    listing_operation="list",
    url_property="nef_url",
    callback_bodies=(CallbackBody("eventReports"), _TEST_NOTIFICATION),
    events=(*USER_PLANE_EVENTS, TEST_NOTIFICATION),
    event_keys=(*attributes_of(UserPlaneEventReport), "subscription"),
    name_keys=NameKeys(
        ue_addresses=("ueIpv4Addr", "ueIpv6Addr", "macAddr", "ip-addrs", "mac-addrs"),
        qos_profiles=("qosReference", "altQoSReferences", "appliedQosRef"),
        ue_identities=("gpsi",),
    ),
)
EES = ApiDeclaration(
    name="ees",
    title="Eees_SessionWithQoS",
    label="EES",
    root="/eees-session-with-qos/v1",
    collection="/sessions",
    built_by="tsctsf.api.northbound.session_with_qos:build",
    operations=northbound_operations(SessionWithQoS),
    nf_type="EES",
    party="EES",
    switch="ees",
    listing_operation="list",
    url_property="ees_url",
    af_key="easId",
    callback_bodies=NEF.callback_bodies,
    events=NEF.events,
    event_keys=NEF.event_keys,
    name_keys=NameKeys(
        ue_addresses=("ueIpv4Addr", "ueIpv6Addr"),
        qos_profiles=("qosReference", "altQosReference", "appliedQosRef"),
        ue_identities=("ueId",),
    ),
)
SERVICE_PARAMETER = ApiDeclaration(
    name="serviceParameter",
    title="ServiceParameter",
    label="ServiceParameter",
    root="/3gpp-service-parameter/v1",
    collection="/{afId}/subscriptions",
    built_by="tsctsf.api.northbound.service_parameter:build",
    operations=northbound_operations(ServiceParameterData),
    nf_type="NEF",
    party="NEF",
    switch="serviceParameter",
    listing_operation="list",
    url_property="service_parameter_url",
    callback_bodies=(CallbackBody(None, ("reportEvent", "authResult")), _TEST_NOTIFICATION),
    events=(*SERVICE_PARAMETER_EVENTS, TEST_NOTIFICATION),
    event_keys=attributes_of(AfNotification),
    name_keys=NameKeys(
        ue_addresses=("ueIpv4", "ueIpv6", "ueMac", "ip-addrs", "mac-addrs"),
        ue_identities=("gpsi", "gpsis", "externalGroupId"),
    ),
)
MONITORING_EVENT = ApiDeclaration(
    name="monitoringEvent",
    title="MonitoringEvent",
    label="MonitoringEvent",
    root="/3gpp-monitoring-event/v1",
    collection="/{afId}/subscriptions",
    built_by="tsctsf.api.northbound.monitoring_event:build",
    operations=northbound_operations(MonitoringEventSubscription)
    | {
        # A one-time request is answered with its report.
        "create": Operation("POST", "", MonitoringEventSubscription, Any),
        "patch": Operation("PATCH", "", Items[PatchItem], is_json_patch=True),
    },
    nf_type="NEF",
    party="NEF",
    switch="monitoringEvent",
    listing_operation="list",
    url_property="monitoring_event_url",
    callback_bodies=(
        CallbackBody("monitoringEventReports", ("monitoringType",)),
        CallbackBody("cancelInd", name=TERMINATION, is_flag=True),
        _TEST_NOTIFICATION,
    ),
    events=(*MONITORING_TYPES, TEST_NOTIFICATION),
    event_keys=(*attributes_of(MonitoringEventReport), "cancelInd", "subscription"),
    event_model=MonitoringEventReport,
    name_keys=NameKeys(
        ue_addresses=("ipv4Addr", "ipv6Addr", "ipv6Addrs", "ueMacAddr", "macAddrs"),
        bare_identities=(
            ("msisdn", "msisdn-"),
            ("externalId", "extid-"),
            ("externalGroupId", "extgroupid-"),
        ),
        cells=("cellId",),
    ),
    finds_ues_by_identity=True,
)


def _time_service_operations(model: Any) -> dict[str, Operation]:
    return {
        "create": Operation("POST", "", model, model),
        "put": Operation("PUT", "", model, model),
        "delete": Operation("DELETE"),
    }


_TIME_SERVICES = "tsctsf.api.timing.assembly:build"
_TIME_SERVICE_IDENTITIES = ("supi", "supis", "gpsi", "gpsis", "interGrpId", "exterGrpId")

TIME_SYNC = ApiDeclaration(
    name="timeSync",
    title="Ntsctsf_TimeSynchronization",
    label="Time synchronization",
    root="/ntsctsf-time-sync/v1",
    collection="/subscriptions",
    built_by=_TIME_SERVICES,
    operations=_time_service_operations(TimeSyncExposureSubsc)
    | {"read": Operation("GET", "", None, TimeSyncExposureSubsc)},
    nf_type="TSCTSF",
    switch="timeSync",
    url_property="time_sync_url",
    callback_key="subsNotifUri",
    correlation_key="subsNotifId",
    callback_bodies=(CallbackBody("eventNotifs"),),
    events=(AVAILABILITY,),
    event_keys=attributes_of(SubsEventNotification),
    name_keys=NameKeys(ue_identities=(*_TIME_SERVICE_IDENTITIES, "ptpCapForUes", "ptpCapForGpsis")),
    finds_ues_by_identity=True,
)
PTP_INSTANCE = ApiDeclaration(
    name="ptpInstance",
    title="Ntsctsf_TimeSynchronization_PtpInstances",
    label="PTP instance",
    root=TIME_SYNC.root,
    collection="/configurations",
    built_by=_TIME_SERVICES,
    operations=_time_service_operations(TimeSyncExposureConfig)
    | {"read": Operation("GET", "", None, TimeSyncExposureConfig)},
    nf_type="TSCTSF",
    switch=TIME_SYNC.switch,
    callback_key="configNotifUri",
    correlation_key="configNotifId",
    callback_bodies=(CallbackBody("stateOfConfig", name=PTP_STATE),),
    events=(PTP_STATE,),
    event_keys=attributes_of(StateOfConfiguration),
    name_keys=NameKeys(ue_identities=("supi", "gpsi")),
    parent=TIME_SYNC.name,
)
ASTI = ApiDeclaration(
    name="asti",
    title="Ntsctsf_ASTI",
    label="ASTI",
    root="/ntsctsf-asti/v1",
    collection="/configurations",
    built_by=_TIME_SERVICES,
    operations=_time_service_operations(AccessTimeDistributionData)
    | {"retrieve": Operation("POST", "/retrieve", StatusRequestData, StatusResponseData)},
    nf_type="TSCTSF",
    switch="asti",
    url_property="asti_url",
    callback_key="astiNotifUri",
    correlation_key="astiNotifId",
    callback_feature=2,
    callback_bodies=(CallbackBody("stateConfigs"),),
    events=ASTI_EVENTS,
    event_keys=attributes_of(AstiConfigStateNotification),
    name_keys=NameKeys(ue_identities=(*_TIME_SERVICE_IDENTITIES, "inactiveUes", "inactiveGpsis")),
    finds_ues_by_identity=True,
)


def _camara_operations(create: Any, info: Any, query: Operation) -> dict[str, Operation]:
    return {
        "create": Operation("POST", "", create, info),
        "retrieve": query,
        "read": Operation("GET", "", None, info),
        "delete": Operation("DELETE"),
    }


def _qod_operations(create: Any, info: Any, extension: Any, query: Any) -> dict[str, Operation]:
    retrieve = Operation("POST", "", query, list[info], "/retrieve-sessions")
    extend = Operation("POST", "/extend", extension, info)
    return _camara_operations(create, info, retrieve) | {"extend": extend}


QOD = ApiDeclaration(
    name="qod",
    title="QualityOnDemand",
    label="CAMARA QoD",
    root="/quality-on-demand/v1",
    collection="/sessions",
    built_by="tsctsf.api.camara.assembly:build",
    operations=_qod_operations(
        camara.CreateSession, camara.SessionInfo, camara.ExtendSessionDuration, camara.DeviceQuery
    ),
    party="CAMARA",
    switch="qod",
    listing_operation="retrieve",
    url_property="qod_url",
    callback_key="sink",
    # A CloudEvent is named after the status that it reports.
    callback_bodies=(CallbackBody("data", ("qosStatus", "status")),),
    events=CAMARA_EVENTS,
    event_keys=("sessionId", "qosStatus", "statusInfo"),
    name_keys=NameKeys(
        ue_addresses=("publicAddress", "privateAddress", "ipv6Address"),
        qos_profiles=("qosProfile",),
    ),
    camara=True,
)
QOD_V0 = QOD._replace(
    name="qodV0",
    title="QualityOnDemandV0",
    label="CAMARA QoD v0",
    root="/qod/v0",
    operations=_qod_operations(
        camara.CreateSessionV0,
        camara.SessionInfoV0,
        camara.ExtendSessionDurationV0,
        camara.DeviceQueryV0,
    ),
    switch="qodV0",
    url_property=None,
    callback_key="webhook",
)
QOS_PROVISIONING = QOD._replace(
    name="qosProvisioning",
    title="QosProvisioning",
    label="CAMARA provisioning",
    root="/qos-provisioning/v0.3",
    collection="/qos-assignments",
    operations=_camara_operations(
        camara.CreateAssignment,
        camara.AssignmentInfo,
        Operation(
            "POST", "", camara.DeviceQuery, camara.AssignmentInfo, "/retrieve-qos-assignment"
        ),
    ),
    switch="qosProvisioning",
    url_property=None,
    event_keys=("assignmentId", "status", "qosStatus", "statusInfo"),
)
QOS_PROFILES = QOD._replace(
    name="qosProfiles",
    title="QosProfiles",
    label="CAMARA profiles",
    root="/qos-profiles/v1",
    collection="",
    operations={
        "retrieve": Operation(
            "POST", "", camara.ProfileQuery, list[camara.CamaraQosProfile], "/retrieve-qos-profiles"
        ),
    },
    switch="qosProfiles",
    listing_operation=None,
    url_property=None,
)
TOKEN_ENDPOINT = ApiDeclaration(
    name="oauth2",
    title="OAuth2",
    label="Token endpoint",
    root="/oauth2",
    collection="",
    built_by="tsctsf.api.oauth2.endpoint:build",
    operations={},
    party="Authorization server",
)

APIS = {
    api.name: api
    for api in (
        TSCTSF,
        NEF,
        EES,
        SERVICE_PARAMETER,
        MONITORING_EVENT,
        TIME_SYNC,
        PTP_INSTANCE,
        ASTI,
        QOD,
        QOD_V0,
        QOS_PROVISIONING,
        QOS_PROFILES,
        TOKEN_ENDPOINT,
    )
}


def apis_with(operation: str) -> tuple[str, ...]:
    return tuple(api.name for api in APIS.values() if operation in api.operations)


def event_names() -> tuple[str, ...]:
    return tuple(dict.fromkeys(name for api in APIS.values() for name in api.events))
