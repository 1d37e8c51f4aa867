"""An answer or a notification has an attribute from a later release (TS 29.501 4.6.1.1)."""

from typing import Any

import msgspec

from tsctsf.faults.base import DeliveryFault, RequestFault
from tsctsf.faults.handling import DeliveryHandling, RequestHandling

# In lower case, as CloudEvents demands of an extension.
ADDED_ATTRIBUTE = "fromlaterrelease"


class UnknownAttributeFault(RequestFault, kw_only=True, tag="unknownAttribute"):
    def concerns(self, handling: RequestHandling, operation: str) -> bool:
        is_answered_with_a_body = operation not in ("delete", "unsubscribe")
        return operation == self.operation or (self.operation is None and is_answered_with_a_body)

    def strike(self, handling: RequestHandling) -> str:
        handling.adds_attribute = True
        return f"a successful answer gets the unknown attribute {ADDED_ATTRIBUTE}"


class NotificationUnknownAttributeFault(
    DeliveryFault, kw_only=True, tag="notificationUnknownAttribute"
):
    def strike(self, handling: DeliveryHandling) -> str:
        handling.adds_attribute = True
        return f"{handling.label} gets the unknown attribute {ADDED_ATTRIBUTE}"


def with_unknown_attribute(body: bytes, events_at: tuple[str | None, ...] = ()) -> bytes:
    """It goes into the object, or each of a list, and into the events under these attributes.

    It goes no deeper, since an object there may be a map, in which every key has a meaning.
    """
    data = msgspec.json.decode(body)
    for each in _objects_in(data):
        for attribute in events_at:
            for event in _objects_in(each.get(attribute)):
                event[ADDED_ATTRIBUTE] = "ignore me"
        each[ADDED_ATTRIBUTE] = "ignore me"
    return msgspec.json.encode(data)


def _objects_in(data: Any) -> list[dict[Any, Any]]:
    return [each for each in (data if isinstance(data, list) else [data]) if isinstance(each, dict)]
