"""The name of every event, whichever API sends it."""

from tsctsf.models.ts29122_common import TEST_NOTIFICATION
from tsctsf.models.ts29122_qos import USER_PLANE_EVENTS
from tsctsf.models.ts29522 import SERVICE_PARAMETER_EVENTS

EVENT_NAMES = (*USER_PLANE_EVENTS, *SERVICE_PARAMETER_EVENTS, TEST_NOTIFICATION)
