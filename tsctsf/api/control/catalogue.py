"""Every control operation, by its name."""

from typing import NamedTuple

from msgspec import Struct

from tsctsf.api.control.call import ControlRoute
from tsctsf.api.control.callback_index import CallbackIndex
from tsctsf.api.control.cells import CellControl
from tsctsf.api.control.clock import ClockControl
from tsctsf.api.control.conduct import ConductControl
from tsctsf.api.control.events import EventControl
from tsctsf.api.control.faults import FaultControl
from tsctsf.api.control.hosts import HostControl
from tsctsf.api.control.journal import JournalControl, StreamFrames
from tsctsf.api.control.network import NetworkControl
from tsctsf.api.control.network_admin import NetworkAdmin
from tsctsf.api.control.operation import declared_in
from tsctsf.api.control.overlays import OverlayControl
from tsctsf.api.control.plan import PlanControl, PlanQueue
from tsctsf.api.control.relays import RelayControl
from tsctsf.api.control.report import ReportControl
from tsctsf.api.control.reset import ResetControl
from tsctsf.api.control.runs import RunControl, RunLeases
from tsctsf.api.control.session_views import Views
from tsctsf.api.control.sessions import SessionControl
from tsctsf.api.control.settings import SettingsControl
from tsctsf.api.control.tokens import TokenControl
from tsctsf.api.control.trace import TraceControl
from tsctsf.api.oauth2.issuer import TokenIssuer
from tsctsf.api.resets import Resets
from tsctsf.api.routes import Route
from tsctsf.base.clock import Clock
from tsctsf.base.parts import Parts
from tsctsf.conduct.judge import Conduct
from tsctsf.config.settings import Settings
from tsctsf.core.qos.service import QosService
from tsctsf.core.resources import Registry
from tsctsf.faults.injector import Injector
from tsctsf.journal.entries import Journal
from tsctsf.journal.findings import Findings
from tsctsf.lab.lab import Lab
from tsctsf.network.ran.ran import Ran
from tsctsf.notify.notifier import Notifier
from tsctsf.report.evidence import Witness
from tsctsf.traffic.relays import Relays


class ControlledParts(NamedTuple):
    """What the controllers work on. Each controller's fields are filled from these, by name."""

    settings: Settings
    parts: Parts
    clock: Clock
    journal: Journal
    findings: Findings
    conduct: Conduct
    faults: Injector
    admin: NetworkAdmin
    ran: Ran
    relays: Relays
    registry: Registry
    qos: QosService
    tokens: TokenIssuer
    views: Views
    notifier: Notifier
    resets: Resets
    runs: RunLeases
    plans: PlanQueue
    callbacks: CallbackIndex
    frames: StreamFrames
    lab: Lab
    witness: Witness


CONTROLLERS: tuple[type[Struct], ...] = (
    NetworkControl,
    OverlayControl,
    RunControl,
    CellControl,
    PlanControl,
    RelayControl,
    HostControl,
    SessionControl,
    JournalControl,
    ConductControl,
    ReportControl,
    EventControl,
    FaultControl,
    ClockControl,
    TraceControl,
    TokenControl,
    ResetControl,
    SettingsControl,
)
OPERATIONS = {each.name: each for kind in CONTROLLERS for each, _ in declared_in(kind)}


def control_routes(parts: ControlledParts) -> list[ControlRoute]:
    routes: list[ControlRoute] = []
    for kind in CONTROLLERS:
        controller = kind(**{name: getattr(parts, name) for name in kind.__struct_fields__})
        routes += [
            Route(
                method=each.method,
                path=each.path,
                operation=each.name,
                summary=each.summary,
                handler=getattr(controller, handler),
                answers=each.answers,
                body=each.body,
                body_is_optional=each.body_is_optional,
                query=each.query,
            )
            for each, handler in declared_in(kind)
        ]
    return routes
