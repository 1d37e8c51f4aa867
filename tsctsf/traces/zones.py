"""The zones that a file's times name. They matter only where the zone changes within the file."""

from tsctsf.base.clock import SECOND

# Minutes east of UTC in winter. Names with several meanings, such as CST and IST, are left out.
_OFFSETS = {
    name: minutes
    for names, minutes in {
        "Z UTC GMT WET WEST BST": 0,
        "CET CEST MEZ MESZ WAT": 60,
        "EET EEST SAST CAT": 120,
        "MSK EAT": 180,
        "HKT SGT AWST": 480,
        "JST KST": 540,
        "ACST ACDT": 570,
        "AEST AEDT": 600,
        "NZST NZDT": 720,
        "EST EDT": -300,
        "MST MDT": -420,
        "PST PDT": -480,
        "AKST AKDT": -540,
    }.items()
    for name in names.split()
}


class ZoneChanges:
    """Brings each time into the zone of the first."""

    def __init__(self) -> None:
        self.doubts: list[str] = []
        self._first: str | None = None

    def shift(self, zone: str) -> int:
        """The nanoseconds to add to a time in this zone. Summer time is taken off already."""
        first = self._first = zone if self._first is None else self._first
        if zone.replace("DT", "ST") == first.replace("DT", "ST"):
            return 0
        if zone in _OFFSETS and first in _OFFSETS:
            return (_OFFSETS[first] - _OFFSETS[zone]) * 60 * SECOND
        if not self.doubts:
            self.doubts.append(
                f"the zone changes from {first or 'none'} to {zone or 'none'}, and the times are"
                " played as if it did not; write offsets such as +01:00"
            )
        return 0
