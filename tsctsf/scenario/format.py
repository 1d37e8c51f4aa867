"""The keys of a scenario file. A step is a mapping with one key of `StepKeys`."""

from typing import TYPE_CHECKING, Annotated, Any, Literal

from msgspec import Meta, defstruct, field, structs

from tsctsf.capacity.filling import MOST_PLANNED_FLOWS, LimitedBy
from tsctsf.client.replay import FASTEST, SLOWEST
from tsctsf.config.settings import ClockMode
from tsctsf.core.resources import State
from tsctsf.declarations.catalogue import APIS, apis_with
from tsctsf.documents.annotations import members, options
from tsctsf.documents.durations import Duration
from tsctsf.faults.catalogue import AnyFault
from tsctsf.models.base import Integer, Model, Text
from tsctsf.models.camara import StatusInfo
from tsctsf.models.events import Event
from tsctsf.models.ts29122_common import AccumulatedUsage
from tsctsf.models.ts29514 import AppSessionContext
from tsctsf.models.ts29565 import TscAppSessionContextData
from tsctsf.models.ts29565_time_sync import TimeSyncCapability
from tsctsf.network.cells import Cell
from tsctsf.network.conditions import Defaults, Ue
from tsctsf.network.model import UnknownUes
from tsctsf.network.policy import Policy
from tsctsf.network.profiles import QosProfile
from tsctsf.sbi.settings import OwnTokenSettings
from tsctsf.scenario.command_format import Exec, ExpectExit, ExpectOutput, StopCommand
from tsctsf.scenario.control_steps import CONTROL_STEPS, Label, keys_of
from tsctsf.scenario.traffic_format import AddRelay, ExpectTraffic, SendStream

Status = Annotated[int, Meta(ge=200, le=599)]
if TYPE_CHECKING:
    ApiName = str
    ApiWithRetrieve = str
    ApiWithList = str
else:
    ApiName = Literal[apis_with("create")]
    ApiWithRetrieve = Literal[apis_with("retrieve")]
    ApiWithList = Literal[apis_with("list")]
# Its type depends on the API, and is checked once that is known.
Body = Annotated[Any, Meta(title="Body")]


class ExpectedAnswer(Model):
    """Any 2xx, unless it says otherwise."""

    status: Status | None = None
    cause: Text | None = None
    headers: dict[str, Text | None] | None = None
    body: Body = None
    dropped: bool = False


class AfRequest(Model, kw_only=True):
    expect: ExpectedAnswer | None = None


class Create(AfRequest, kw_only=True):
    body: Body
    name: Label | None = field(default=None, name="as")
    api: ApiName = "tsctsf"
    # For the APIs whose bodies do not name the AF.
    af_id: Label | None = None
    # On CAMARA's APIs, the device of a three-legged token.
    ue: Text | None = None
    # A PTP instance's subscription.
    under: Label | None = None
    check: bool = True


class Retrieve(AfRequest, kw_only=True):
    body: Body
    api: ApiWithRetrieve = "asti"
    af_id: Label | None = None
    ue: Text | None = None
    check: bool = True


class ListAll(AfRequest, kw_only=True):
    api: ApiWithList
    af_id: Label
    query: dict[str, Text] | None = None


class SessionRequest(AfRequest, kw_only=True):
    session: Label


class Send(SessionRequest, kw_only=True):
    body: Body
    check: bool = True


class Delete(SessionRequest, kw_only=True):
    body: Body = None
    check: bool = True


class Named(Model):
    name: Label


class Terminate(Model):
    session: Label
    term_cause: Text | None = None


class OfSession(Model):
    session: Label


class AddFault(Model):
    fault: AnyFault
    name: Label | None = field(default=None, name="as")


class FollowTrace(Model):
    file: Text
    ue: Text | None = None
    speed: Annotated[float, Meta(ge=SLOWEST, le=FASTEST)] | None = None
    columns: dict[Text, str | None] | None = None
    where: dict[Text, str] | None = None


class ExpectedPlan(Model):
    fits: Integer | None = None
    limited_by: LimitedBy | None = None
    offers: dict[str, Any] | None = None


class PlanStep(Model):
    request: Body
    # Without `expect`, at least so many must fit.
    count: Annotated[int, Meta(ge=1, le=MOST_PLANNED_FLOWS)] | None = None
    cell: Text | None = None
    expect: ExpectedPlan | None = None


class AwaitSession(Model):
    name: Label = field(name="as")
    af_id: Text | None = None
    ue: Text | None = None
    api: ApiName | None = None
    context: Body = None
    within: Duration | None = None


if TYPE_CHECKING:
    _AnyApisEvent = Event
else:
    _AnyApisEvent = defstruct(
        "AnyApisEvent",
        [
            (each.name, Text | None if options(each.type)[0].kind is str else Body, None)
            for api in APIS.values()
            if api.event_model
            for each in structs.fields(api.event_model)
        ],
        bases=(Event,),
    )


class ExpectEvent(_AnyApisEvent, kw_only=True):
    session: Label
    accumulated_usage: AccumulatedUsage | None = None
    time_sync_capas: Body = None
    status_info: StatusInfo | None = None
    within: Duration | None = None


class ExpectTermination(Terminate):
    within: Duration | None = None


class ExpectRequest(Model):
    session: Label
    operation: Literal["read", "update", "delete", "subscribe", "unsubscribe", "extend"]
    body: Body = None
    status: Status | None = None
    within: Duration | None = None


class ExpectSession(Model):
    session: Label
    exists: bool = True
    state: State | None = None
    requested_pdb_ms: Integer | None = None
    applied_qos_ref: Text | None = None
    term_cause: Text | None = None
    context: Body = None
    pcf_request: Body = None
    within: Duration | None = None


class ExpectFinding(Model):
    id: Text
    pointer: Text | None = None
    session: Label | None = None


class ExpectNoFindings(Model):
    session: Label | None = None


class ExpectGoodConduct(Model):
    af_id: Text | None = None
    # The AF has finished, so what it still owes is overdue.
    ended: bool = False


class _OtherSteps(Model):
    """The steps whose keys do not follow from a control operation."""

    create: Create | None = None
    list_all: ListAll | None = field(default=None, name="list")
    retrieve: Retrieve | None = None
    read: SessionRequest | None = None
    put: Send | None = None
    patch: Send | None = None
    extend: Send | None = None
    delete: Delete | None = None
    subscribe: Send | None = None
    unsubscribe: SessionRequest | None = None

    terminate: Terminate | None = None
    add_fault: AddFault | None = None
    remove_fault: Named | None = None
    advance: Duration | None = None
    pause: Duration | None = None
    trace: FollowTrace | None = None

    plan: PlanStep | None = None
    add_relay: AddRelay | None = None
    remove_relay: Named | None = None
    send: SendStream | None = None
    expect_traffic: ExpectTraffic | None = None

    exec: Exec | None = None
    stop_command: StopCommand | None = None
    expect_output: ExpectOutput | None = None
    expect_exit: ExpectExit | None = None

    await_session: AwaitSession | None = None
    expect_event: ExpectEvent | None = None
    expect_termination: ExpectTermination | None = None
    expect_silence: OfSession | None = None
    expect_request: ExpectRequest | None = None
    expect_session: ExpectSession | None = None
    expect_finding: ExpectFinding | None = None
    expect_no_findings: ExpectNoFindings | None = None
    expect_good_conduct: ExpectGoodConduct | None = None


StepKeys: Any = defstruct(
    "Step",
    [
        (name, keys_of(operation) | None, None)
        for name, operation in CONTROL_STEPS.items()
        if name not in members(_OtherSteps)
    ],
    bases=(_OtherSteps,),
)


class ScenarioFile(Model, kw_only=True):
    name: Label | None = None
    description: str | None = None
    clock: ClockMode | None = None
    strict: bool | None = None
    seed: Integer | None = None
    unknown_ues: UnknownUes | None = None
    network: Defaults | None = None
    cells: dict[str, Cell] | None = None
    ues: dict[str, Ue] | None = None
    qos_profiles: dict[str, QosProfile] | None = None
    policy: Policy | None = None
    oauth2: OwnTokenSettings | None = None
    steps: Annotated[list[StepKeys], Meta(min_length=1)]


# What a running simulator cannot be told, and so must have been started with.
FIXED_AT_START = ("clock", "strict", "seed", "unknownUes")
# The types of the `Body` keys that are the same on every API.
VIEW_TYPES = {
    "context": TscAppSessionContextData,
    "pcfRequest": AppSessionContext,
    "timeSyncCapas": list[TimeSyncCapability],
}
