"""What every request passes through on its way to a handler, and back. Handlers do not see it."""

from collections import defaultdict

from msgspec import Struct, field

from tsctsf.api.oauth2.bearer import BearerCheck
from tsctsf.api.origins import Origins
from tsctsf.api.resets import Resets
from tsctsf.base.parts import Parts
from tsctsf.conduct.judge import Conduct
from tsctsf.config.settings import Settings
from tsctsf.faults.injector import Injector
from tsctsf.journal.entries import Journal
from tsctsf.journal.findings import Findings
from tsctsf.notify.notifier import Notifier
from tsctsf.sbi.destinations import Destinations
from tsctsf.store.store import Store

# Count and total seconds of the answers, by API, operation and status.
Tallies = dict[tuple[str, str, int], list[float]]


class RequestServices(Struct):
    settings: Settings
    journal: Journal
    store: Store
    parts: Parts
    origins: Origins
    faults: Injector
    control_token: str | None


class AfRequestServices(RequestServices):
    findings: Findings
    conduct: Conduct
    notifier: Notifier
    destinations: Destinations
    bearer: BearerCheck
    resets: Resets = field(default_factory=Resets)
    answers: Tallies = field(default_factory=lambda: defaultdict(lambda: [0, 0]))
