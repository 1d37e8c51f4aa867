"""The habits of free5GC v4.2.3. Its PCF makes a PCC rule of each flow, or one of the appId."""

import re
from collections.abc import Iterable, Iterator

from msgspec.structs import asdict

from tsctsf.models.ip_filter import IpFilter, read_filter
from tsctsf.models.ts29514 import AppSessionContextReqData, MediaComponent, MediaSubComponent
from tsctsf.sbi.flavours import media
from tsctsf.sbi.flavours.flavour import Deviation, Flavour, UpdateMethod

_APP_SESSION_URI = re.compile(r"/app-sessions/(imsi-[0-9]{5,15})-[0-9]+$")


class _GatedFlow(MediaSubComponent):
    f_status: str | None = None


class Free5gc(Flavour, frozen=True):
    bsf_speaks_http2: bool = False
    # It sends GOAWAY after 1 ms.
    keeps_idle_connections: bool = False
    # Without one it searches every UE, but keeps only the result for the last.
    needs_supi: bool = True
    med_type: str | None = "VIDEO"
    reads_patch_wrapper: bool = False
    # A patch with the component makes new rules, and does not tell the SMF that the old are gone.
    patches_components: bool = False
    # The SMF gives each PCC rule a QFI from 2 to 63.
    max_qos_flows: int | None = 62
    needs_rates_of_reference: bool = True
    # Each new rule gets a higher precedence value.
    older_rule_wins: bool = True
    token_algorithms: tuple[str, ...] = ("RS512",)
    tokens_name_audience: bool = False

    def recognises(self, *, server: str, location: str, body: bytes) -> bool:
        return bool(self.supi_in(location)) or b"Session Binding failed[" in body

    def supi_in(self, uri: str) -> str | None:
        found = _APP_SESSION_URI.search(uri)
        return found[1] if found else None

    def qos_flows_for(self, component: MediaComponent) -> int:
        return len(component.med_sub_comps or ()) or 1

    def adapt(self, component: MediaComponent) -> MediaComponent:
        rates = [each.per_filter() for each in media.rates_of(component)]
        adapted = media.with_rates(component, rates, _in_kbps)
        if component.f_status == "DISABLED" and component.med_sub_comps:
            # The PCF reads the status of each flow, and not the component's.
            adapted.med_sub_comps = {
                number: _GatedFlow(**asdict(flow), f_status="DISABLED")
                for number, flow in component.med_sub_comps.items()
            }
        return adapted

    def update_method(
        self, previous: AppSessionContextReqData, wanted: AppSessionContextReqData
    ) -> UpdateMethod:
        """The delete comes first, or the new app session would share the old one's rules."""
        if self._what_makes_rules(previous) == self._what_makes_rules(wanted):
            return UpdateMethod.PATCH
        return UpdateMethod.BREAK_BEFORE_MAKE

    def deviations(
        self, request: AppSessionContextReqData, others: Iterable[AppSessionContextReqData]
    ) -> Iterator[Deviation]:
        component = media.component_of(request)
        if _shares_a_rule(request, others):
            summary = (
                "the PCF puts traffic of this session under a rule that the UE already has; that"
                " rule gets the newer rates, and ends with the first of its sessions"
            )
            yield Deviation(summary, loses_rule=True)
        if component.qos_reference:
            yield Deviation("the PCF ignores qosReference, and installs the medType's 5QI")
        else:
            yield Deviation("the PCF installs the medType's 5QI, whatever the delay asked for")
        yield from _deviations_at_the_smf(component)
        if component.f_status == "DISABLED" and not component.med_sub_comps:
            yield Deviation("the PCF keeps the rule of an appId in force during the pause")
        for rates in media.rates_of(component):
            if rates.filters:
                yield from media.missing_rate(rates)
            elif rates.gbr:
                yield Deviation(f"the {rates.name} has no filter, so the PCF installs no GBR there")
        if len(media.filters_by_flow(component)) > 1:
            summary = (
                "the PCF installs a rule for each flow, with a share of the rates by its number of"
                " filters; no flow can use another's share"
            )
            yield Deviation(summary)

    def _what_makes_rules(self, request: AppSessionContextReqData) -> object:
        component = self.adapt(media.component_of(request))
        return component.med_sub_comps or request.af_app_id, media.rates_of(component)


def _deviations_at_the_smf(component: MediaComponent) -> Iterator[Deviation]:
    """Read in the SMF's source. They have not been seen in a running core."""
    flows = [[read_filter(each) for each in flow] for flow in media.filters_by_flow(component)]
    if not flows:
        yield Deviation("the SMF sets up a flow for an appId only if uerouting.yaml has its PFD")
    if any(each.direction == "uplink" for flow in flows for each in flow):
        summary = (
            "going by its source, free5GC reads an uplink filter with its ends swapped, so uplink"
            " packets may stay best effort"
        )
        yield Deviation(summary)
    if any(flow and _is_more_than_its_first_filter(flow) for flow in flows):
        summary = (
            "going by its source, free5GC gives the UPF only the first filter of each flow; put a"
            " downlink filter first, and give any other than its mirror a flow of its own"
        )
        yield Deviation(summary)


def _is_more_than_its_first_filter(flow: list[IpFilter]) -> bool:
    """The UPF applies the first to both directions."""
    return any(each._replace(direction="downlink") != flow[0] for each in flow[1:])


def _in_kbps(bps: int) -> str:
    """The PCF counts in Kbps, and takes a Mbps for 1024 of them."""
    return f"{bps // 1000}.{bps % 1000:03}".rstrip("0").rstrip(".") + " Kbps"


def _shares_a_rule(
    request: AppSessionContextReqData, others: Iterable[AppSessionContextReqData]
) -> bool:
    """The PCF reuses a rule whose filters are all among a new flow's, whatever their direction.

    The rule of an appId has no filters, so it takes in every later flow of the UE.
    """
    flows = _filter_sets(request)
    for other in others:
        rules = _filter_sets(other)
        if not flows and not rules and other.af_app_id == request.af_app_id:
            return True
        if any(rule <= flow for rule in rules or [set()] for flow in flows):
            return True
    return any(sum(rule <= flow for rule in flows) > 1 for flow in flows)


def _filter_sets(request: AppSessionContextReqData) -> list[set[str]]:
    flows = media.filters_by_flow(media.component_of(request))
    return [{each.replace("permit in", "permit out") for each in flow} for flow in flows]
