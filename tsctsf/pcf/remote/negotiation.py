"""The features that a PCF has not agreed to, and the attributes that go with them."""

import re
from typing import Any

from tsctsf.models.base import Model
from tsctsf.models.ts29514 import CONGESTION, DATA_RATE, MONITORED
from tsctsf.models.ts29571 import feature_mask, format_features, parse_features
from tsctsf.sbi.client import Reply
from tsctsf.sbi.flavours.catalogue import FLAVOURS, FlavourName
from tsctsf.sbi.flavours.flavour import Flavour
from tsctsf.sbi.replies import body_as

# TS 29.514 table 5.8-1: the attributes and events of each feature. `qosReference` (17) is left
# out, since lab PCFs act on it without agreeing to any feature.
_NAMES = {
    2: ("aspId", "sponId", "sponStatus", "usgThres", "USAGE_REPORT"),
    16: ("qosMon", "reqQosMonParams", "QOS_MONITORING"),
    17: ("altSerReqs",),
    18: ("tsnQos", "tscaiInputDl", "tscaiInputUl"),
    31: ("tscaiTimeDom", "surTimeInNumMsg", "surTimeInTime"),
    36: ("altSerReqsData",),
    45: ("capBatAdaptation", "burstArrivalTimeWnd", "periodicityRange", "BAT_OFFSET_INFO"),
    47: ("maxPer",),
    59: ("pduSetQosDl", "pduSetQosUl"),
    61: (
        *("qosMonDatRate", "congestMon", "avrgWndw", DATA_RATE, CONGESTION),
        *MONITORED[DATA_RATE],
        *MONITORED[CONGESTION],
    ),
    64: ("QOS_MON_CAP_REPO",),
    68: ("mpxMediaDlInfos", "mpxMediaUlInfos"),
    78: ("averWindow", "maxDataBurstVol", "pduSetQosDl", "pduSetQosUl"),
    83: ("maxTscBurstSizeSmall",),
}


class _Features(Model):
    supp_feat: str | None = None


class _FeatureAnswer(Model):
    asc_resp_data: _Features | None = None
    # Open5GS answers in its copy of the request.
    asc_req_data: _Features | None = None


class Negotiation:
    def __init__(self, flavour: Flavour) -> None:
        self._highest_feature = flavour.highest_feature
        # By API root: what was refused when it was last offered.
        self._refused: dict[str, int] = {}
        # By API root: the highest feature of the core that the PCF looks like.
        self._highest_by_looks: dict[str, int] = {}

    def note_answer(self, root: str, reply: Reply) -> None:
        """A suppFeat that crashes a core is kept from it, whichever flavour is set."""
        for name in flavours_like(reply):
            if highest := FLAVOURS[name].highest_feature:
                self._highest_by_looks[root] = highest

    def safe_offer(self, root: str, offer: str) -> str:
        highest = self._highest_feature or self._highest_by_looks.get(root)
        return format_features(parse_features(offer) % 2**highest) if highest else offer

    def withheld(self, root: str, offer: str) -> int:
        """The features that a create goes without: those refused before, and those not offered."""
        unsafe = parse_features(offer) & ~parse_features(self.safe_offer(root, offer))
        return self._refused.get(root, 0) | unsafe

    def read(self, root: str, offer: str, reply: Reply) -> int:
        """The features refused. A PCF that names none is taken to have agreed."""
        answer = body_as(reply, _FeatureAnswer) or _FeatureAnswer()
        named = [each.supp_feat for each in (answer.asc_resp_data, answer.asc_req_data) if each]
        agreed = next((each for each in named if each is not None), offer)
        if not re.fullmatch("[0-9A-Fa-f]{0,64}", agreed):
            agreed = offer
        offered = parse_features(offer)
        refused = offered & ~parse_features(agreed)
        self._refused[root] = self._refused.get(root, 0) & ~offered | refused
        return self.withheld(root, offer) & offered


def flavours_like(reply: Reply) -> list[FlavourName]:
    """Through one core's SCP, another's PCF looks like both."""
    return [
        name
        for name, each in FLAVOURS.items()
        if each.recognises(
            server=reply.server or "", location=reply.location or "", body=reply.body
        )
    ]


def withhold(document: Any, refused: int) -> tuple[Any, set[str]]:
    """The JSON document without what belongs to these features, and the names that it lost."""
    unwanted = {name for n, names in _NAMES.items() if refused & feature_mask(n) for name in names}
    lost: set[str] = set()

    def is_kept(name: object) -> bool:
        if isinstance(name, str) and name in unwanted:
            lost.add(name)
            return False
        return True

    def is_kept_entry(entry: object) -> bool:
        if not isinstance(entry, dict):
            return True
        return is_kept(entry.get("event")) and is_kept(entry.get("qosMonParamType"))

    def prune(value: Any) -> Any:
        if isinstance(value, list | tuple):
            return [prune(each) for each in value if is_kept_entry(each)]
        if not isinstance(value, dict):
            return value
        kept = {name: prune(each) for name, each in value.items() if is_kept(name)}
        if parameters := kept.get("reqQosMonParams"):
            kept["reqQosMonParams"] = [each for each in parameters if is_kept(each)]
            if not kept["reqQosMonParams"]:
                del kept["reqQosMonParams"]
        return kept

    return (prune(document) if unwanted else document), lost
