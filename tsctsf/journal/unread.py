"""What a passing test would otherwise never show: findings, conduct, and what was ignored."""

from typing import Literal

RemarkKind = Literal["finding", "conduct", "given up", "ignored"]
Remark = tuple[RemarkKind, str]

_MOST_REMARKS = 100


class Unread:
    """Outlasts a reset, and the simulator too. The pytest plugin takes from another thread."""

    def __init__(self) -> None:
        self._remarks: dict[Remark, None] = {}
        self.closed = False

    @property
    def is_full(self) -> bool:
        return len(self._remarks) > _MOST_REMARKS

    def add(self, kind: RemarkKind, text: str) -> None:
        if len(self._remarks) >= _MOST_REMARKS:
            text = f"and more, beyond these {_MOST_REMARKS}"
        self._remarks[kind, text] = None

    def were_read(self, kind: RemarkKind) -> None:
        self._remarks = {each: None for each in self._remarks if each[0] != kind}

    def take(self) -> list[Remark]:
        remarks, self._remarks = self._remarks, {}
        return list(remarks)
