"""How an AF calls each API."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from tsctsf.models.ts29565 import (
    TSC_EVENTS,
    EventsNotification,
    EventsSubscReqData,
    TscAppSessionContextData,
)


class Operation(NamedTuple):
    method: str
    # After the collection's URI for create and list, else after the resource's.
    suffix: str = ""
    body: Any = None
    answer: Any = None


class AfApi(NamedTuple):
    name: str
    root: str
    collection: str
    # The attribute that names the AF; None when the path does.
    af_key: str | None
    callback_key: str
    events: tuple[str, ...]
    # By the name of the scenario step.
    operations: Mapping[str, Operation]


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

AF_APIS = {api.name: api for api in (TSCTSF,)}
