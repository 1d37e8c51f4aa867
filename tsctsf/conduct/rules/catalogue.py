"""Every rule."""

from collections.abc import Iterable

from tsctsf.base.errors import UserError
from tsctsf.conduct.rule import ConductRule
from tsctsf.conduct.rules.duplicate_session import DuplicateSession
from tsctsf.conduct.rules.early_retry import EarlyRetry
from tsctsf.conduct.rules.ignored_termination import IgnoredTermination
from tsctsf.conduct.rules.leaked_session import LeakedSession
from tsctsf.conduct.rules.rejected_callback import RejectedCallback
from tsctsf.conduct.rules.repeated_extension import RepeatedExtension
from tsctsf.conduct.rules.retry_storm import RetryStorm
from tsctsf.conduct.rules.unknown_session import UnknownSession

RULES: tuple[type[ConductRule], ...] = (
    DuplicateSession,
    IgnoredTermination,
    LeakedSession,
    UnknownSession,
    EarlyRetry,
    RetryStorm,
    RepeatedExtension,
    RejectedCallback,
)
RULE_IDS = tuple(rule.id for rule in RULES)


def require_rule_ids(given: Iterable[str], flag: str) -> None:
    for name in given:
        if name not in RULE_IDS:
            rules = ", ".join(RULE_IDS)
            raise UserError(f"{flag} {name}: is not a rule of conduct; the rules are {rules}")
