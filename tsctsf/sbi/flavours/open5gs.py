"""The habits of Open5GS 2.7 and 2.8. All the flows of an app session become one QoS flow."""

import re
from collections.abc import Iterable, Iterator

from msgspec.structs import replace

from tsctsf.models.ip_filter import read_filter
from tsctsf.models.ts29514 import AppSessionContextReqData, MediaComponent, MediaSubComponent
from tsctsf.models.ts29571 import format_bit_rate, parse_bit_rate
from tsctsf.sbi.flavours import media, open5gs_filters
from tsctsf.sbi.flavours.flavour import Deviation, Flavour, UpdateMethod
from tsctsf.sbi.flavours.open5gs_filters import MOST_FILTERS

# The PCF drops further sub-components without a word.
_MOST_SUB_COMPONENTS = 8
# TS 29.514 5.6.2.8.
_FILTERS_PER_SUB_COMPONENT = 2
_OWN_RATES = "the rates of the subscriber's PCC rule"
_FIVE_QIS = {"AUDIO": 1, "VIDEO": 2, "CONTROL": 5}
_WITHOUT_REFERENCES = re.compile(r"Open5GS v2\.[0-7]\.[0-9]+")


class Open5gs(Flavour, frozen=True):
    med_type: str | None = "VIDEO"
    refusals_name_owner: bool = True
    # Up to v2.7.6, a suppFeat of 2^63 or more aborts the PCF.
    highest_feature: int | None = 63
    # A PDU session has four, and one of them is the default.
    max_qos_flows: int | None = 3
    needs_rates_of_reference: bool = True
    older_rule_wins: bool = True

    def recognises(self, *, server: str, location: str, body: bytes) -> bool:
        return server.startswith("Open5GS")

    def ignores_references(self, server: str) -> bool:
        return bool(_WITHOUT_REFERENCES.match(server))

    def refusal(self, component: MediaComponent) -> str | None:
        if any(flow.tos_tr_cl for flow in (component.med_sub_comps or {}).values()):
            return (
                "Open5GS installs filters without their tosTC, so they would take more packets"
                " than were asked for. Leave tosTC out"
            )
        filters = media.filters_of(component)
        if flaw := next(filter(None, map(open5gs_filters.flaw, filters)), None):
            return flaw
        if len(open5gs_filters.rewrite(filters)) > MOST_FILTERS:
            return (
                f"Open5GS holds at most {MOST_FILTERS} filters for a session, and this one needs"
                " more: one for each direction, for each port or range, and for each of TCP and"
                " UDP. Join ports into ranges, or divide them between two sessions"
            )
        return None

    def qos_flows_for(self, component: MediaComponent) -> int:
        return 1 if media.filters_of(component) else 0

    def adapt(self, component: MediaComponent) -> MediaComponent:
        """In a direction with no filter, the PCF reads only the MBR and makes it the GBR too."""
        component = _with_safe_filters(component)
        rates = [
            each.per_filter() if each.filters else each._replace(mbr=each.gbr)
            for each in media.rates_of(component)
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
        filters = [read_filter(each) for each in media.filters_of(component)]
        if not filters:
            summary = (
                "Open5GS makes no QoS flow at all for a session with no IP filter, such as one with"
                " only an appId, so its packets stay best effort; give it a flow description"
            )
            yield Deviation(summary, loses_rule=True)
            return
        if not all(media.filters_by_flow(component)):
            summary = "Open5GS reads only IP filters, so a flow that has none stays best effort"
            yield Deviation(summary, loses_rule=True)
        if any(each.protocol is None and open5gs_filters.has_ports(each) for each in filters):
            yield Deviation("Open5GS reads ports only for TCP and UDP, so the rule takes no SCTP")
        if not component.qos_reference and (five_qi := _FIVE_QIS.get(self.med_type or "")):
            summary = (
                f"Open5GS gives individual parameters 5QI {five_qi}, whatever the delay asked for;"
                " for another 5QI, use a qosReference"
            )
            yield Deviation(summary)
        if component.f_status == "DISABLED":
            yield Deviation("the PCF ignores fStatus, so the rule stays in force during the pause")
        for rates in media.rates_of(component):
            if rates.filters and (rates.gbr or rates.mbr):
                yield from media.missing_rate(rates)
            elif rates.filters:
                yield Deviation(f"no {rates.name} rate is asked for, so the PCF takes {_OWN_RATES}")
            elif rates.mbr and rates.mbr != rates.gbr:
                rate = f"{format_bit_rate(rates.gbr)} as GBR and MBR" if rates.gbr else _OWN_RATES
                yield Deviation(f"the {rates.name} has no filter, so the PCF installs {rate}")


def _with_safe_filters(component: MediaComponent) -> MediaComponent:
    """Filters that change are dealt out anew. The PCF puts all sub-components in one rule."""
    asked = media.filters_of(component)
    filters = open5gs_filters.rewrite(asked)[:MOST_FILTERS]
    if filters == asked and len(component.med_sub_comps or ()) <= _MOST_SUB_COMPONENTS:
        return component
    size = _FILTERS_PER_SUB_COMPONENT
    flows = {
        str(number): MediaSubComponent(number, filters[start : start + size])
        for number, start in enumerate(range(0, len(filters), size), 1)
    }
    return replace(component, med_sub_comps=flows or None)


def _exactly(bps: int) -> str:
    """The PCF scales a rate as a float and truncates, so that 1.009 Kbps would be 1008 bps."""
    usual = format_bit_rate(bps)
    number, unit = usual.split()
    return usual if int(float(number) * parse_bit_rate(f"1 {unit}")) == bps else f"{bps} bps"


def _fixed_part(request: AppSessionContextReqData) -> tuple[str | None, set[str]]:
    component = media.component_of(request)
    return component.qos_reference, set(open5gs_filters.rewrite(media.filters_of(component)))
