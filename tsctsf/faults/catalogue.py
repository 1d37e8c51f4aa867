"""Every kind of fault, told apart by `type`."""

from tsctsf.faults.callback_unreachable import CallbackUnreachableFault
from tsctsf.faults.drop_connection import DropConnectionFault
from tsctsf.faults.early_notification import EarlyNotificationFault
from tsctsf.faults.error import ErrorFault
from tsctsf.faults.latency import LatencyFault
from tsctsf.faults.notification_delay import NotificationDelayFault
from tsctsf.faults.notification_duplicate import NotificationDuplicateFault
from tsctsf.faults.notification_loss import NotificationLossFault
from tsctsf.faults.notification_reorder import NotificationReorderFault
from tsctsf.faults.other_success import OtherSuccessFault
from tsctsf.faults.pcf_refusal import PcfRefusalFault
from tsctsf.faults.pcf_timeout import PcfTimeoutFault
from tsctsf.faults.redirect import RedirectFault
from tsctsf.faults.unknown_attribute import NotificationUnknownAttributeFault, UnknownAttributeFault

AnyFault = (
    ErrorFault
    | LatencyFault
    | RedirectFault
    | DropConnectionFault
    | EarlyNotificationFault
    | UnknownAttributeFault
    | OtherSuccessFault
    | PcfRefusalFault
    | PcfTimeoutFault
    | NotificationDelayFault
    | NotificationLossFault
    | NotificationDuplicateFault
    | NotificationReorderFault
    | NotificationUnknownAttributeFault
    | CallbackUnreachableFault
)
