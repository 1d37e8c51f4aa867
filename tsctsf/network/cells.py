"""A cell as users write it, and the presets."""

from collections.abc import Collection
from typing import Annotated, Literal

from msgspec import Meta

from tsctsf.documents.shape import quote, suggestion
from tsctsf.network.conditions import Channel, Milliseconds

Preset = Literal["midband", "urllc"]


class Cell(Channel):
    """Its capacity is shared by all its UEs. Its other conditions lie beneath each UE's own."""

    preset: Preset | None = None
    busy_ues: Annotated[int, Meta(ge=0, le=1_000_000)] | None = None
    buffer_ms: Milliseconds | None = None
    handover_gap_ms: Milliseconds | None = None
    # Where it is, for location reports. In degrees of WGS 84.
    latitude: Annotated[float, Meta(ge=-90, le=90)] | None = None
    longitude: Annotated[float, Meta(ge=-180, le=180)] | None = None
    radius_meters: Annotated[float, Meta(ge=0, le=1_000_000)] | None = None

    def completed(self) -> "Cell":
        """With what its preset and the defaults supply."""
        beneath = _DEFAULTS.overridden_by(PRESETS[self.preset]) if self.preset else _DEFAULTS
        return beneath.overridden_by(self)


_DEFAULTS = Cell(
    capacity_dl="1 Gbps", capacity_ul="1 Gbps", busy_ues=0, buffer_ms=100, handover_gap_ms=0
)

# The quantiles are computed from histograms that Ericsson and Fraunhofer IPT measured, and that
# the DETERMINISTIC6G project published; docs/cells.md has the credit. The capacities are assumed.
PRESETS: dict[Preset, Cell] = {
    "midband": Cell(
        capacity_dl="500 Mbps",
        capacity_ul="100 Mbps",
        delay_quantiles_dl=[
            [0, 3.0], [0.001, 3.34], [0.01, 3.74], [0.06, 4.37], [0.15, 4.69], [0.5, 5.3],
            [0.72, 5.68], [0.84, 6.15], [0.87, 6.55], [0.91, 8.54], [0.98, 10.54], [0.99, 10.84],
            [0.999, 11.42], [0.9995, 11.65], [0.9999, 14.7], [1, 17.1],
        ],
        delay_quantiles_ul=[
            [0, 3.7], [0.001, 4.33], [0.005, 4.71], [0.03, 5.18], [0.13, 5.55], [0.4, 5.96],
            [0.5, 6.41], [0.95, 7.82], [0.97, 8.06], [0.975, 9.0], [0.98, 9.26], [0.99, 9.94],
            [0.999, 11.69], [0.9995, 11.84], [0.9999, 13.07], [1, 14.0],
        ],
    ),
    "urllc": Cell(
        capacity_dl="200 Mbps",
        capacity_ul="200 Mbps",
        delay_quantiles_dl=[
            [0, 0.56], [0.001, 0.588], [0.05, 0.615], [0.2, 0.671], [0.5, 0.763], [0.75, 0.835],
            [0.81, 0.864], [0.91, 0.95], [0.98, 1.062], [0.99, 1.08], [0.998, 1.112],
            [0.999, 1.702], [0.9995, 1.954], [0.9999, 2.444], [0.99999, 2.914], [1, 3.33],
        ],
        delay_quantiles_ul=[
            [0, 0.51], [0.005, 0.523], [0.01, 0.526], [0.04, 0.537], [0.4, 0.658], [0.5, 0.687],
            [0.8, 0.762], [0.85, 0.777], [0.98, 0.905], [0.99, 0.916], [0.998, 0.927],
            [0.999, 0.937], [0.9995, 0.944], [0.9999, 1.091], [0.99999, 1.985], [1, 2.0],
        ],
    ),
}  # fmt: skip


def unknown_cell(name: str | None, known: Collection[str]) -> str | None:
    """Why a UE cannot be in this cell, to follow the key's name."""
    if not name or name in known:
        return None
    hint = suggestion(name, known) or f"; the cells are: {', '.join(list(known)[:20]) or 'none'}"
    return f"is {quote(name)}, which is not a cell{hint}"
