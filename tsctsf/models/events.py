"""Every event, whichever API sends it."""

from tsctsf.models.base import Items, Text
from tsctsf.models.camara import CAMARA_EVENTS
from tsctsf.models.ts29122_common import TEST_NOTIFICATION
from tsctsf.models.ts29122_qos import USER_PLANE_EVENTS
from tsctsf.models.ts29522 import SERVICE_PARAMETER_EVENTS, EventInfo
from tsctsf.models.ts29565 import EventNotification
from tsctsf.models.ts29565_asti import ASTI_EVENTS
from tsctsf.models.ts29565_time_sync import AVAILABILITY, PTP_STATE, StateOfDstt
from tsctsf.models.ts29571 import Gpsi, PlmnIdNid, Supi

EVENT_NAMES = (
    *USER_PLANE_EVENTS,
    *SERVICE_PARAMETER_EVENTS,
    TEST_NOTIFICATION,
    AVAILABILITY,
    PTP_STATE,
    *ASTI_EVENTS,
    *CAMARA_EVENTS,
)


class Event(EventNotification):
    """An event with the data that only some APIs have."""

    rat_type: Text | None = None
    plmn_id: PlmnIdNid | None = None
    gpsis: Items[Gpsi] | None = None
    event_info: EventInfo | None = None
    supi: Supi | None = None
    gpsi: Gpsi | None = None
    state_nwtt: bool | None = None
    clk_qlt_ind_of_nwtt: Text | None = None
    state_of_dstts: Items[StateOfDstt] | None = None
