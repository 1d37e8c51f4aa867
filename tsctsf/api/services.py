"""What the handlers work with."""

from collections import defaultdict
from collections.abc import Awaitable, Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

from tsctsf.api.origins import Origins
from tsctsf.api.resets import Resets
from tsctsf.base.clock import Clock
from tsctsf.base.ids import random_ids
from tsctsf.config.settings import Settings
from tsctsf.core.qos.service import Tsctsf
from tsctsf.faults.injector import Injector
from tsctsf.journal.entries import Journal
from tsctsf.journal.findings import Findings
from tsctsf.journal.log import Logger
from tsctsf.lab.lab import Lab
from tsctsf.network.admin import NetworkAdmin
from tsctsf.network.ran.ran import Ran
from tsctsf.notify.notifier import Notifier
from tsctsf.notify.websockets import WebSockets
from tsctsf.sbi.destinations import Destinations
from tsctsf.store.store import Store

if TYPE_CHECKING:
    from tsctsf.sbi.token_check import TokenCheck


@dataclass
class Services:
    settings: Settings
    log: Logger
    clock: Clock
    journal: Journal
    findings: Findings
    faults: Injector
    store: Store
    admin: NetworkAdmin
    ran: Ran
    core: Tsctsf
    notifier: Notifier
    websockets: WebSockets
    destinations: Destinations
    lab: Lab
    token_check: "TokenCheck | None"
    control_token: str | None
    is_known_reference: Callable[[str], bool]
    # Waits until everything that can happen at this simulated instant has.
    settle: Callable[[], Awaitable[None]]
    # Removes what one AF, or every AF, has left behind. Returns the ids of the sessions.
    clear: Callable[[str | None], Awaitable[list[str]]]
    # Each reason why the simulator is not ready, by part.
    unready: Callable[[], dict[str, str]]
    resets: Resets = field(default_factory=Resets)
    session_ids: Iterator[str] = field(default_factory=random_ids)
    # Count and total seconds of the answers, by API, operation and status.
    answers: dict[tuple[str, str, int], list[float]] = field(
        default_factory=lambda: defaultdict(lambda: [0, 0])
    )

    @cached_property
    def origins(self) -> Origins:
        return Origins(self.settings)
