"""What faults act on. Each stage makes a plan, lets the faults change it, and carries it out."""

from msgspec import Struct

from tsctsf.base.errors import Problem


class RequestPlan(Struct):
    """For a request from an AF."""

    was_redirected: bool = False
    wait_seconds: float = 0
    problem: Problem | None = None
    redirect_status: int | None = None
    redirect_root: str | None = None
    drop_before: bool = False
    drop_after: bool = False
    notify_first: bool = False


class PcfPlan(Struct):
    """For a request to the PCF."""

    wait_seconds: float = 0
    problem: Problem | None = None


class DeliveryPlan(Struct):
    """For one notification. Spans are simulated nanoseconds."""

    label: str = ""
    delay: int = 0
    lose: bool = False
    extra_copies: int = 0
    give_way_for: int = 0
