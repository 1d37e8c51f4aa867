"""The attribute rules of TS 29.565 6.2.6 that a schema cannot state.

A breach with one clear meaning becomes a finding. Any other raises Problem.

Start with `profiles.py`, after `check_context` below.
"""

from collections.abc import Callable

from tsctsf.core.qos import features
from tsctsf.core.qos.rules.profiles import check_qos
from tsctsf.core.qos.rules.subscription import check_sponsor, check_subscription
from tsctsf.core.rules.callbacks import check_callback_uri
from tsctsf.core.rules.traffic import check_target, check_traffic
from tsctsf.journal.findings import Finding
from tsctsf.models.ts29565 import TSC_EVENTS, TscAppSessionContextData


def check_context(
    context: TscAppSessionContextData,
    is_known_reference: Callable[[str], bool],
    known_events: tuple[str, ...] = TSC_EVENTS,
) -> list[Finding]:
    """Negotiate the features, which changes `context`, and check what is left."""
    found = features.negotiate(context)
    check_target(context)
    found += check_callback_uri(context.notif_uri, "/notifUri")
    check_traffic(context, found)
    check_qos(context, is_known_reference, found)
    check_sponsor(context, found)
    check_subscription(context, known_events, found)
    return found
