"""What all faults share: whom they strike, and how often."""

from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal

from msgspec import Meta

from tsctsf.declarations.catalogue import event_names
from tsctsf.faults.handling import DeliveryHandling, PcfHandling, RequestHandling
from tsctsf.models.base import Integer, Model, Text, matching
from tsctsf.models.ts29514 import TERMINATION_CAUSES

if TYPE_CHECKING:
    Label = str
else:
    Label = Literal[*event_names(), *TERMINATION_CAUSES]
Cause = Annotated[str, matching("[A-Z][A-Z0-9_]{0,99}", "a cause such as NF_CONGESTION")]
RetryAfter = Annotated[int, Meta(ge=0, le=86_400)]
RealMilliseconds = Annotated[int, Meta(ge=0, le=600_000)]
SimulatedSeconds = Annotated[float, Meta(ge=0.001, le=86_400)]


class Fault(Model, kw_only=True, tag_field="type"):
    handling_type: ClassVar[type]

    id: Text | None = None
    af_id: Text | None = None
    ue: Text | None = None
    count: Annotated[int, Meta(ge=1, le=2**63 - 1)] | None = None
    # So many of the messages that it concerns pass unharmed first.
    skip: Annotated[int, Meta(ge=0, le=2**63 - 1)] | None = None
    probability: Annotated[float, Meta(ge=0, le=1)] | None = None
    seed: Integer | None = None

    def concerns(self, handling: Any, operation: str) -> bool:
        raise NotImplementedError

    def strike(self, handling: Any) -> str:
        """Change the handling, and say how."""
        raise NotImplementedError


class RequestFault(Fault, kw_only=True):
    handling_type = RequestHandling

    operation: (
        Literal[
            "create",
            "read",
            "list",
            "update",
            "delete",
            "subscribe",
            "unsubscribe",
            "retrieve",
            "extend",
            "token",
        ]
        | None
    ) = None

    def concerns(self, handling: RequestHandling, operation: str) -> bool:
        return self.operation in (None, operation)


class PcfFault(Fault, kw_only=True):
    handling_type = PcfHandling

    operation: Literal["create", "update"] | None = None

    def concerns(self, handling: PcfHandling, operation: str) -> bool:
        return self.operation in (None, operation)


class DeliveryFault(Fault, kw_only=True):
    handling_type = DeliveryHandling

    operation: Literal["notify", "terminate"] | None = None
    event: Label | None = None

    def concerns(self, handling: DeliveryHandling, operation: str) -> bool:
        # A termination request is labelled with its cause, on every API.
        labels = (
            None,
            *handling.label.split(", "),
            *(["SESSION_TERMINATION"] if operation == "terminate" else []),
        )
        return self.operation in (None, operation) and self.event in labels


def retry_after_header(seconds: int | None) -> dict[str, str]:
    return {} if seconds is None else {"Retry-After": str(seconds)}
