"""What the operator lets AFs ask for."""

from collections.abc import Sequence
from typing import Any

from tsctsf.base.errors import Problem
from tsctsf.models.base import Model, Text
from tsctsf.models.ts29514 import AcceptableServiceInfo, MediaComponent, TsnQosContainer
from tsctsf.models.ts29571 import BitRate, PacketDelBudget, format_bit_rate, parse_bit_rate
from tsctsf.network.profiles import Profile

NOT_AUTHORIZED = "REQUESTED_SERVICE_NOT_AUTHORIZED"


class Policy(Model):
    """What is left out is not restricted."""

    max_bit_rate: BitRate | None = None
    min_pdb_ms: PacketDelBudget | None = None
    allowed_afs: list[Text] | None = None
    allowed_sponsors: list[Text] | None = None

    def authorize_af(self, af_id: str) -> None:
        if self.allowed_afs is not None and af_id not in self.allowed_afs:
            raise Problem(403, NOT_AUTHORIZED, f"the operator's policy does not allow AF {af_id}")

    def authorize_sponsor(self, sponsor: str) -> None:
        if self.allowed_sponsors is not None and sponsor not in self.allowed_sponsors:
            detail = f"the operator's policy does not allow sponsor {sponsor}"
            raise Problem(403, "UNAUTHORIZED_SPONSORED_DATA_CONNECTIVITY", detail)

    @property
    def restricts_qos(self) -> bool:
        """Whether `authorize_qos` can refuse anything."""
        return self.max_bit_rate is not None or self.min_pdb_ms is not None

    def authorize_qos(
        self, profiles: Sequence[Profile], highest_mbr: int, *, detailed: bool
    ) -> None:
        """With `detailed`, a refusal names the guaranteed rates too (AcceptableQosDetails)."""
        if self.max_bit_rate is not None:
            asked = max(highest_mbr, *(max(each.gbr_dl, each.gbr_ul) for each in profiles))
            if asked > parse_bit_rate(self.max_bit_rate):
                raise self._refusal(
                    f"at most {self.max_bit_rate}, not {format_bit_rate(asked)}", detailed
                )
        if self.min_pdb_ms is not None:
            for each in profiles:
                if each.pdb is not None and each.pdb < self.min_pdb_ms:
                    raise self._refusal(
                        f"a PDB of {self.min_pdb_ms} ms or more, not {each.pdb} ms", detailed
                    )

    def _refusal(self, allowed: str, detailed: bool) -> Problem:
        rate = self.max_bit_rate
        rates: dict[str, Any] = {"mar_bw_dl": rate, "mar_bw_ul": rate}
        rates |= {"mir_bw_dl": rate, "mir_bw_ul": rate} if detailed else {}
        acceptable = AcceptableServiceInfo(**rates)
        if self.min_pdb_ms is not None:
            delay = TsnQosContainer(tsc_pack_delay=self.min_pdb_ms)
            component = MediaComponent(1, **rates, tsn_qos=delay)
            # Either form, never both (TS 29.514 5.6.2.30).
            acceptable = AcceptableServiceInfo({"1": component})
        detail = f"the operator's policy allows {allowed}"
        return Problem(403, NOT_AUTHORIZED, detail, acceptable=acceptable)
