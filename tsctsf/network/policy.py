"""What the operator lets AFs ask for."""

from collections.abc import Sequence
from typing import Annotated, Any

from msgspec import Meta

from tsctsf.base.errors import Problem
from tsctsf.models.base import MAX_ITEMS, Model, Text
from tsctsf.models.ts29514 import AcceptableServiceInfo, MediaComponent, TsnQosContainer
from tsctsf.models.ts29571 import BitRate, PacketDelBudget, format_bit_rate, parse_bit_rate
from tsctsf.network.conditions import DOWNLINK, UPLINK
from tsctsf.network.profiles import Profile

NOT_AUTHORIZED = "REQUESTED_SERVICE_NOT_AUTHORIZED"


class QosLimits(Model):
    """What is left out is not restricted."""

    max_bit_rate: BitRate | None = None
    min_pdb_ms: PacketDelBudget | None = None

    def excess(self, profiles: Sequence[Profile], highest_mbr: int) -> str | None:
        """What these limits allow and the profiles do not keep to, in words."""
        rate = max(highest_mbr, *(max(each.gbr_dl, each.gbr_ul) for each in profiles))
        if self.max_bit_rate is not None and rate > parse_bit_rate(self.max_bit_rate):
            return f"at most {self.max_bit_rate}, not {format_bit_rate(rate)}"
        for delay in (each.delay_limit(way) for each in profiles for way in (DOWNLINK, UPLINK)):
            if self.min_pdb_ms is not None and delay is not None and delay < self.min_pdb_ms:
                return f"a PDB of {self.min_pdb_ms} ms or more, not {delay} ms"
        return None

    def as_acceptable(self, *, detailed: bool) -> AcceptableServiceInfo:
        rate = self.max_bit_rate
        rates: dict[str, Any] = {"mar_bw_dl": rate, "mar_bw_ul": rate}
        rates |= {"mir_bw_dl": rate, "mir_bw_ul": rate} if detailed else {}
        if self.min_pdb_ms is None:
            return AcceptableServiceInfo(**rates)
        delay = TsnQosContainer(tsc_pack_delay=self.min_pdb_ms)
        # Either form, never both (TS 29.514 5.6.2.30).
        return AcceptableServiceInfo({"1": MediaComponent(1, **rates, tsn_qos=delay)})


class Policy(QosLimits):
    """What is left out is not restricted."""

    allowed_afs: list[Text] | None = None
    allowed_sponsors: list[Text] | None = None
    # Further limits, such as a higher rate at a longer delay. A profile must keep to one of all.
    qos_combinations: Annotated[list[QosLimits], Meta(max_length=MAX_ITEMS)] | None = None

    def authorize_af(self, af_id: str) -> None:
        if self.allowed_afs is not None and af_id not in self.allowed_afs:
            raise Problem(403, NOT_AUTHORIZED, f"the operator's policy does not allow AF {af_id}")

    def authorize_sponsor(self, sponsor: str) -> None:
        if self.allowed_sponsors is not None and sponsor not in self.allowed_sponsors:
            detail = f"the operator's policy does not allow sponsor {sponsor}"
            raise Problem(403, "UNAUTHORIZED_SPONSORED_DATA_CONNECTIVITY", detail)

    @property
    def combinations(self) -> list[QosLimits]:
        """Empty if `authorize_qos` can refuse nothing."""
        has_own = self.max_bit_rate is not None or self.min_pdb_ms is not None
        further = self.qos_combinations or []
        return [self, *further] if has_own else further

    def authorize_qos(
        self, profiles: Sequence[Profile], highest_mbr: int, *, detailed: bool
    ) -> None:
        """With `detailed` (AcceptableQosDetails), a refusal has the GBRs and all combinations."""
        first, *others = combinations = self.combinations
        refused = [p for p in profiles if all(c.excess([p], highest_mbr) for c in combinations)]
        if not refused:
            return
        acceptable = first.as_acceptable(detailed=detailed)
        if detailed and others:
            acceptable.add_acc_qos_combs = [each.as_acceptable(detailed=True) for each in others]
        allowed = "; or ".join(each.excess(refused, highest_mbr) or "" for each in combinations)
        detail = f"the operator's policy allows {allowed}"
        raise Problem(403, NOT_AUTHORIZED, detail, acceptable=acceptable)
