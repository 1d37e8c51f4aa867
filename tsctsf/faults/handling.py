"""What faults act on. Each stage says how it would handle a message, and the faults change that."""

from msgspec import Struct

from tsctsf.base.errors import Problem


class RequestHandling(Struct):
    """For a request from an AF."""

    was_redirected: bool = False
    wait_seconds: float = 0
    problem: Problem | None = None
    redirect_status: int | None = None
    redirect_root: str | None = None
    drop_before: bool = False
    drop_after: bool = False
    notify_first: bool = False


class PcfHandling(Struct):
    """For a request to the PCF."""

    wait_seconds: float = 0
    problem: Problem | None = None


class DeliveryHandling(Struct):
    """For one notification. Spans are simulated nanoseconds."""

    label: str = ""
    delay: int = 0
    lose: bool = False
    extra_copies: int = 0
    give_way_for: int = 0
