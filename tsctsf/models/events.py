"""An event, whichever API sends it."""

from tsctsf.models.base import Items, Text
from tsctsf.models.ts29522 import EventInfo
from tsctsf.models.ts29565 import EventNotification
from tsctsf.models.ts29565_time_sync import StateOfDstt
from tsctsf.models.ts29571 import Gpsi, PlmnIdNid, Supi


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
