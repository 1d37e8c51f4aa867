"""What the NEF sees of a UE, and the reports that a state or a change of it gives."""

from collections.abc import Iterator, Sequence

import msgspec

from tsctsf.models.ts29122_monitoring import (
    LOCATION_REPORTING,
    LOSS_OF_CONNECTIVITY,
    PDN_CONNECTIVITY_STATUS,
    UE_REACHABILITY,
    GeographicalCoordinates,
    GeographicArea,
    LocationInfo,
    MonitoringEventReport,
    MonitoringEventSubscription,
    PdnConnectionInformation,
)
from tsctsf.network.addresses import is_ipv6, is_mac
from tsctsf.network.model import Network
from tsctsf.network.timing.view import DEFAULT_TAC


class Observation(msgspec.Struct, frozen=True, omit_defaults=True, gc=False):
    """Of one address. A UE with a GPSI may have several, one for each PDU session."""

    address: str
    # The UE's GPSI, or else this address.
    subscriber: str
    is_connected: bool
    # Whether its PDU session is on the DNN and slice that the subscription names.
    is_monitored_session: bool
    dnn: str | None
    cell: str | None
    tac: str

    @property
    def has_session(self) -> bool:
        return self.is_connected and self.is_monitored_session


Observations = Sequence[Observation]


def observe(network: Network, address: str, asked: MonitoringEventSubscription) -> Observation:
    ue, conditions = network.ues.get(address), network.conditions(address)
    return Observation(
        address=address,
        subscriber=(ue and ue.gpsi) or address,
        is_connected=network.radio(address).connected,
        is_monitored_session=ue is None or ue.is_on(asked.dnn, asked.snssai),
        dnn=ue.dnn if ue else None,
        cell=conditions.cell or None,
        tac=conditions.tac or DEFAULT_TAC,
    )


class ReportMaker(msgspec.Struct):
    """Makes one subscription's reports, with no identity and no time yet."""

    network: Network
    asked: MonitoringEventSubscription

    def of_state(self, now: Observations) -> Iterator[MonitoringEventReport]:
        """Those of the subscribed types that hold at present."""
        is_reachable = _is_reachable(now)
        holds = {
            LOSS_OF_CONNECTIVITY: not is_reachable,
            UE_REACHABILITY: is_reachable,
            PDN_CONNECTIVITY_STATUS: any(each.has_session for each in now),
            LOCATION_REPORTING: is_reachable
            or bool(now and "LAST_KNOWN" in (self.asked.location_type or "")),
        }
        return (self.report(each, now) for each in self.asked.types if holds[each])

    def of_change(self, before: Observations, now: Observations) -> Iterator[MonitoringEventReport]:
        was_reachable, is_reachable = _is_reachable(before), _is_reachable(now)
        had = {each.address: each for each in before if each.has_session}
        has = {each.address: each for each in now if each.has_session}
        sessions = [_session(each, "RELEASED") for each in had.values() if each.address not in has]
        sessions += [_session(each, "CREATED") for each in has.values() if each.address not in had]
        happened = {
            LOSS_OF_CONNECTIVITY: was_reachable and not is_reachable,
            UE_REACHABILITY: is_reachable and not was_reachable,
            PDN_CONNECTIVITY_STATUS: bool(sessions),
            # The network learns where a UE is when it comes back.
            LOCATION_REPORTING: is_reachable and not (was_reachable and _same_place(before, now)),
        }
        for name in self.asked.types:
            if name == PDN_CONNECTIVITY_STATUS and happened[name]:
                yield MonitoringEventReport(name, pdn_conn_info_list=sessions)
            elif happened[name]:
                yield self.report(name, now)

    def report(self, monitoring_type: str, now: Observations) -> MonitoringEventReport:
        report = MonitoringEventReport(monitoring_type)
        if monitoring_type == UE_REACHABILITY:
            report.reachability_type = self.asked.reachability_type or "DATA"
        elif monitoring_type == LOCATION_REPORTING and now:
            report.location_info = self._location(_located(now))
        elif monitoring_type == PDN_CONNECTIVITY_STATUS and now:
            live = [_session(each, "CREATED") for each in now if each.has_session]
            report.pdn_conn_info_list = live or [_session(each, "RELEASED") for each in now]
        return report

    def _location(self, seen: Observation) -> LocationInfo:
        info, cell = LocationInfo(seen.cell, seen.tac), self.network.cell(seen.cell)
        if cell and cell.latitude is not None and cell.longitude is not None:
            point = GeographicalCoordinates(lon=cell.longitude, lat=cell.latitude)
            info.geographic_area = GeographicArea("POINT", point)
            if cell.radius_meters is not None:
                info.geographic_area.shape = "POINT_UNCERTAINTY_CIRCLE"
                info.geographic_area.uncertainty = cell.radius_meters
        return info


def _is_reachable(observations: Observations) -> bool:
    return any(each.is_connected for each in observations)


def _located(observations: Observations) -> Observation:
    return next((each for each in observations if each.is_connected), observations[0])


def _same_place(before: Observations, now: Observations) -> bool:
    one, other = _located(before), _located(now)
    return (one.cell, int(one.tac, 16)) == (other.cell, int(other.tac, 16))


def _session(seen: Observation, status: str) -> PdnConnectionInformation:
    if is_mac(seen.address):
        return PdnConnectionInformation(status, "ETHERNET", seen.dnn, mac_addrs=[seen.address])
    if is_ipv6(seen.address):
        return PdnConnectionInformation(status, "IPV6", seen.dnn, ipv6_addrs=[seen.address])
    return PdnConnectionInformation(status, "IPV4", seen.dnn, ipv4_addr=seen.address)
