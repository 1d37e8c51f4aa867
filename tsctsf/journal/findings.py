"""Findings: breaches of a rule that have one clear meaning, and so are accepted."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from tsctsf.base.errors import Problem
from tsctsf.base.parts import Part
from tsctsf.journal.entries import Journal, Subject
from tsctsf.models.base import Model
from tsctsf.models.ts29571 import InvalidParam

_MAX_TALLIES = 1000


class Rule(NamedTuple):
    id: str
    clause: str
    fix: str

    def broken(self, pointer: str, detail: str) -> "Finding":
        return Finding(self, pointer, detail, self.fix)


class Finding(NamedTuple):
    rule: Rule
    pointer: str
    detail: str
    fix: str
    # Where the fix is a value to paste: the attribute and that value.
    mends: tuple[tuple[str, str], ...] = ()

    def __str__(self) -> str:
        return f"{self.detail} ({self.rule.id}, {self.rule.clause}). {self.fix}"


UNKNOWN_ATTRIBUTE = Rule(
    "unknown-attribute", "TS 29.501 4.6.1.1", "Correct its name or leave it out."
)
NULL_ATTRIBUTE = Rule(
    "null-attribute", "TS 29.565 A.3", "Leave the attribute out; null belongs in a patch only."
)
UNKNOWN_VALUE = Rule("unknown-value", "TS 29.565 6.2.6.3", "Use a value of the enumeration.")
WITHDRAWN_VALUE = Rule(
    "withdrawn-value", "TS 29.512 ReportingFrequency", "Use PERIODIC or EVENT_TRIGGERED."
)
FIXED_ATTRIBUTE = Rule("fixed-attribute", "TS 29.565 6.2.6.2.4", "Leave it out of the patch.")
NO_SUPP_FEAT = Rule(
    "no-supp-feat", "TS 29.500 6.6.2", 'Name the features that the AF supports, or "0" for none.'
)
FEATURE_NOT_NEGOTIATED = Rule(
    "feature-not-negotiated", "TS 29.500 6.6.2", "Set the feature's bit when creating the session."
)
NO_FLOWS = Rule("no-flows", "TS 29.565 6.2.6.2.2", "Describe the traffic by flows or by appId.")
APP_ID_BESIDE_FLOWS = Rule(
    "app-id-beside-flows", "TS 29.565 6.2.6.2.2", "Send either the flows or the application id."
)
JOINED_FILTERS = Rule(
    "joined-filters", "TS 29.214 5.3.8", "Send each filter as an array element of its own."
)
PROTOCOL_NAME = Rule(
    "protocol-name", "TS 29.214 5.3.8", 'Write the protocol as a number, or "ip" for any.'
)
SOURCE_PORT_RANGE = Rule(
    "source-port-range", "TS 29.214 5.3.8", "Give one source port, or none for any."
)
UNKNOWN_QOS_REFERENCE = Rule(
    "unknown-qos-reference", "TS 29.514 5.7.3", "Correct the name, or define it in qosProfiles."
)
GBR_ABOVE_MBR = Rule(
    "gbr-above-mbr", "TS 23.501 5.7.2.5", "Ask for a maximum at least as high as the guarantee."
)
MISMATCHED_ALTERNATIVES = Rule(
    "mismatched-alternatives",
    "TS 29.565 6.2.6.2.2",
    "Pair references with a qosReference, and altQosReqs with individual parameters.",
)
ONE_WAY_ALTERNATIVE = Rule(
    "one-way-alternative", "TS 29.514 5.6.2.47", "Give both gbrUl and gbrDl, or a pdb or per."
)
UNHEARD_ALTERNATIVES = Rule(
    "unheard-alternatives",
    "TS 29.565 5.3.2.2.2",
    "Subscribe to both allocation outcomes, QOS_GUARANTEED and QOS_NOT_GUARANTEED.",
)
HALF_GUARANTEED_PAIR = Rule(
    "half-guaranteed-pair",
    "TS 29.565 5.3.2.2.3",
    "Subscribe to QOS_GUARANTEED and QOS_NOT_GUARANTEED together.",
)
EVENT_WITHOUT_DATA = Rule(
    "event-without-data", "TS 29.565 6.2.6.2.3", "Say what to measure, or drop the event."
)
DATA_WITHOUT_EVENT = Rule(
    "data-without-event", "TS 29.565 6.2.6.2.3", "Add the event to the list, or drop its data."
)
IDLE_THRESHOLD = Rule(
    "idle-threshold", "TS 29.122 5.14.2.1.6", "Add the direction to reqQosMonParams."
)
NO_FAILURE_PERIOD = Rule(
    "no-failure-period", "TS 29.565 5.3.2.2.6", "Add repPeriod, or do not negotiate the feature."
)
SEVERAL_VOLUMES = Rule("several-volumes", "TS 29.122 5.2.1.2.2", "Give at most one volume.")
USAGE_WITHOUT_SPONSOR = Rule(
    "usage-without-sponsor", "TS 29.565 5.3.2.5.8", "Name the sponsor and the service provider."
)
CALLBACK_URI_ENDING = Rule(
    "callback-uri-ending",
    "TS 29.565 6.2.5",
    "End the URI with a path segment: no trailing slash and no query.",
)
DRAFT_SPELLING = Rule("draft-spelling", "TS 29.558 8.5", "Use the spelling of the OpenAPI file.")
ADDRESS_AS_TARGET = Rule(
    "address-as-target", "TS 29.522 5.11.2.3.2", "Name the UE by gpsi, or a group, or anyUeInd."
)
IDLE_ATTRIBUTE = Rule(
    "idle-attribute", "TS 29.565 6.1.6.2", "Send it with what it needs, or leave it out."
)
CRITERIA_WITHOUT_LEVEL = Rule(
    "criteria-without-level", "TS 29.565 6.1.6.2.9", "Set clkQltDetLvl to ACCEPT_INDICATION."
)

NO_MONITORING_PARAMETER = Rule(
    "no-monitoring-parameter", "TS 29.122 5.3.2.1.2", "Give it beside this monitoring type."
)
PATCH_MEDIA_TYPE = Rule(
    "patch-media-type",
    "TS 29.500 5.4",
    "Send the patch's own media type; a core answers 415 to this one.",
)
TOKEN_TYPE_SPELLING = Rule(
    "token-type-spelling", "CAMARA QoD 1.1, AccessTokenCredential", 'Write "bearer" in lower case.'
)
HTTP_SINK = Rule("http-sink", "CAMARA QoD 1.1, sink", "Give an https URL; operators refuse http.")
NO_DURATION = Rule("no-duration", "CAMARA QoD 1.1, CreateSession", "Give the duration in seconds.")
INCOMPLETE_CREDENTIAL = Rule(
    "incomplete-credential",
    "CAMARA QoD 1.1, AccessTokenCredential",
    "Give accessToken, accessTokenExpiresUtc and accessTokenType, or no sinkCredential.",
)


class FindingTally(Model, kw_only=True):
    """One finding of one AF, and how often it came."""

    id: str
    af_id: str | None = None
    pointer: str
    detail: str
    clause: str
    fix: str
    count: int
    session: str | None = None


def strict_refusal(found: Sequence[Finding]) -> Problem:
    params = [InvalidParam(param=each.pointer, reason=str(each)) for each in found]
    detail = f"strict mode: {found[0].pointer} {found[0]}"
    return Problem(400, "UNSPECIFIED_MSG_FAILURE", detail, params)


class Findings(Part):
    """Counts findings separately from the journal, which a load test overwrites in seconds."""

    def __init__(self, journal: Journal, *, strict: bool) -> None:
        self._journal = journal
        self._strict = strict
        self._tallies: dict[tuple[str | None, str, str], FindingTally] = {}
        self.totals: Counter[str] = Counter()

    def record(self, found: Sequence[Finding], about: Subject) -> None:
        """Record the findings of one request and, when strict, refuse it."""
        for finding in found:
            rule = finding.rule
            pointer = finding.pointer
            fix = finding.fix
            details = {"id": rule.id, "pointer": pointer, "clause": rule.clause, "fix": fix}
            self._journal.add("finding", f"{pointer} {finding}", about, details=details)
            self._tally(finding, about)
            if not self._strict:
                self._journal.unread.add("finding", f"{pointer} {finding}")
        if found and self._strict:
            raise strict_refusal(found)

    def tallies(self, af_id: str | None = None) -> list[FindingTally]:
        return [each for each in self._tallies.values() if af_id in (None, each.af_id)]

    async def clear(self, af_id: str | None) -> None:
        for each in self.tallies(af_id):
            del self._tallies[each.af_id, each.id, each.pointer]

    def _tally(self, finding: Finding, about: Subject) -> None:
        rule, pointer, detail, fix, _ = finding
        self.totals[rule.id] += 1
        key = (about.af_id, rule.id, pointer)
        earlier = self._tallies.get(key)
        self._tallies[key] = FindingTally(
            id=rule.id,
            af_id=about.af_id,
            pointer=pointer,
            detail=detail,
            clause=rule.clause,
            fix=fix,
            count=earlier.count + 1 if earlier else 1,
            session=about.session_id,
        )
        if len(self._tallies) > _MAX_TALLIES:
            del self._tallies[next(iter(self._tallies))]
