"""The habits of Open5GS 2.8. Its PCF makes one PCC rule of all the flows of an app session."""

from collections.abc import Iterable, Iterator

from tsctsf.models.ts29514 import AppSessionContextReqData, MediaComponent
from tsctsf.models.ts29571 import format_bit_rate, parse_bit_rate
from tsctsf.sbi.flavours import media
from tsctsf.sbi.flavours.flavour import Deviation, Flavour, UpdateMethod

# The PCF drops further flows without a word.
_MAX_FLOWS = 8
_OWN_RATES = "the rates of the subscriber's PCC rule"


class Open5gs(Flavour, frozen=True):
    med_type: str | None = "VIDEO"
    refusals_name_owner: bool = True

    def recognises(self, *, server: str, location: str, body: bytes) -> bool:
        return server.startswith("Open5GS")

    def adapt(self, component: MediaComponent) -> MediaComponent:
        """In a direction with no filter, the PCF reads only the MBR and makes it the GBR too."""
        rates = [
            each.per_filter() if each.filters else each._replace(mbr=each.gbr)
            for each in media.rates_of(component, _MAX_FLOWS)
        ]
        return media.with_rates(component, rates, _exactly)

    def update_method(
        self, previous: AppSessionContextReqData, wanted: AppSessionContextReqData
    ) -> UpdateMethod:
        """A patch can change only the rates.

        With a new 5QI the old rule stays. A filter that is only added does not leave the PCF, and
        the SMF never takes a filter out of a rule.
        """
        if _fixed_part(previous) == _fixed_part(wanted):
            return UpdateMethod.PATCH
        return UpdateMethod.MAKE_BEFORE_BREAK

    def deviations(
        self, request: AppSessionContextReqData, others: Iterable[AppSessionContextReqData]
    ) -> Iterator[Deviation]:
        component = media.component_of(request)
        flows = media.filters_by_flow(component)
        if len(flows) > _MAX_FLOWS:
            yield Deviation(f"the PCF installs only the first {_MAX_FLOWS} flows", loses_rule=True)
        if not all(flows[:_MAX_FLOWS]) or not flows:
            summary = "the PCF reads only IP filters, and installs none for an appId or other flows"
            yield Deviation(summary, loses_rule=True)
        if any(flow.tos_tr_cl for flow in (component.med_sub_comps or {}).values()):
            yield Deviation("the PCF installs the filters without their tosTC")
        if component.f_status == "DISABLED":
            yield Deviation("the PCF ignores fStatus, so the rule stays in force during the pause")
        for rates in media.rates_of(component, _MAX_FLOWS):
            if rates.filters and (rates.gbr or rates.mbr):
                yield from media.missing_rate(rates)
            elif rates.filters and not component.qos_reference:
                yield Deviation(f"no {rates.name} rate is asked for, so the PCF takes {_OWN_RATES}")
            elif rates.mbr and rates.mbr != rates.gbr:
                rate = f"{format_bit_rate(rates.gbr)} as GBR and MBR" if rates.gbr else _OWN_RATES
                yield Deviation(f"the {rates.name} has no filter, so the PCF installs {rate}")


def _exactly(bps: int) -> str:
    """The PCF scales a rate as a float and truncates, so that 1.009 Kbps would be 1008 bps."""
    usual = format_bit_rate(bps)
    number, unit = usual.split()
    return usual if int(float(number) * parse_bit_rate(f"1 {unit}")) == bps else f"{bps} bps"


def _fixed_part(request: AppSessionContextReqData) -> tuple[str | None, list[str]]:
    component = media.component_of(request)
    flows = media.filters_by_flow(component)[:_MAX_FLOWS]
    return component.qos_reference, sorted(each for flow in flows for each in flow)
