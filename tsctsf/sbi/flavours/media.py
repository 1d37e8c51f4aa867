"""A media component's filters and bit rates, as Open5GS and free5GC both read them.

Both add the component's rates to a PCC rule once for each packet filter. So 10 Mbps over two
downlink filters is sent as 5 Mbps.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from msgspec.structs import replace

from tsctsf.models.ts29514 import AppSessionContextReqData, MediaComponent
from tsctsf.models.ts29571 import format_bit_rate, parse_bit_rate
from tsctsf.sbi.flavours.flavour import Deviation


class DirectionRates(NamedTuple):
    """The rates of one direction in bit/s, None where there is none."""

    name: str
    filters: int
    gbr: int | None
    mbr: int | None

    def per_filter(self) -> "DirectionRates":
        """A GBR with no MBR is the MBR too, since the rule's own might be lower, or missing."""
        mbr = self.mbr or self.gbr or None
        return self._replace(gbr=self._share(self.gbr), mbr=self._share(mbr))

    def _share(self, rate: int | None) -> int | None:
        """Rounded up, and never 0, which these cores take for no rate at all."""
        return None if rate is None else max(-(-rate // max(self.filters, 1)), 1)


def component_of(request: AppSessionContextReqData) -> MediaComponent:
    """The simulator sends exactly one."""
    (component,) = (request.med_components or {}).values()
    return component


def filters_by_flow(component: MediaComponent) -> list[list[str]]:
    return [flow.f_descs or [] for flow in (component.med_sub_comps or {}).values()]


def filters_of(component: MediaComponent) -> list[str]:
    return [each for flow in filters_by_flow(component) for each in flow]


def rates_of(component: MediaComponent) -> list[DirectionRates]:
    """Downlink, then uplink."""
    filters = filters_of(component)
    down = sum(each.startswith("permit out") for each in filters)
    up = len(filters) - down
    return [
        DirectionRates("downlink", down, _bps(component.mir_bw_dl), _bps(component.mar_bw_dl)),
        DirectionRates("uplink", up, _bps(component.mir_bw_ul), _bps(component.mar_bw_ul)),
    ]


def with_rates(
    component: MediaComponent, rates: list[DirectionRates], write: Callable[[int], str]
) -> MediaComponent:
    def written(rate: int | None) -> str | None:
        return None if rate is None else write(rate)

    down, up = rates
    return replace(
        component,
        mir_bw_dl=written(down.gbr),
        mar_bw_dl=written(down.mbr),
        mir_bw_ul=written(up.gbr),
        mar_bw_ul=written(up.mbr),
    )


def missing_rate(rates: DirectionRates) -> Iterator[Deviation]:
    """For a direction that has filters, and only one of its two rates."""
    if rates.gbr and not rates.mbr:
        rate = format_bit_rate(rates.gbr)
        yield Deviation(f"no {rates.name} MBR is asked for, so the PCF installs the GBR, {rate}")
    elif rates.mbr and rates.gbr is None:
        rate = format_bit_rate(rates.mbr)
        yield Deviation(f"no {rates.name} GBR is asked for, so the PCF installs the MBR, {rate}")


def _bps(rate: str | None) -> int | None:
    return None if rate is None else parse_bit_rate(rate)
