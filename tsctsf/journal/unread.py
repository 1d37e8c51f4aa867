"""What a passing test would otherwise never show: findings, and whatever else was ignored."""

from typing import Literal

Remark = tuple[Literal["finding", "ignored"], str]

_MOST_REMARKS = 100


class Unread:
    """Outlasts a reset, and the simulator too. The pytest plugin takes from another thread."""

    def __init__(self) -> None:
        self._remarks: dict[Remark, None] = {}
        self.closed = False

    def add(self, kind: Literal["finding", "ignored"], text: str) -> None:
        if len(self._remarks) >= _MOST_REMARKS:
            text = f"and more, beyond these {_MOST_REMARKS}"
        self._remarks[kind, text] = None

    def findings_were_read(self) -> None:
        self._remarks = {each: None for each in self._remarks if each[0] != "finding"}

    def take(self) -> list[Remark]:
        remarks, self._remarks = self._remarks, {}
        return list(remarks)
