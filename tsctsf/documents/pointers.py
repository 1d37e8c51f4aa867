"""Points refusals and findings at the document that the AF really sent."""

import re
from collections.abc import Iterable, Mapping

from tsctsf.base.errors import Problem
from tsctsf.journal.findings import Finding


class Renaming:
    """Replaces the starts of JSON Pointers. In a `with` block, also those of a raised Problem."""

    def __init__(self, starts: Mapping[str, str]) -> None:
        self._starts = starts
        longest_first = "|".join(map(re.escape, sorted(starts, key=len, reverse=True)))
        self._start = re.compile(f"^(?:{longest_first})(?=/| |$)")

    def pointer(self, text: str) -> str:
        return self._start.sub(lambda match: self._starts[match[0]], text)

    def findings(self, found: Iterable[Finding]) -> list[Finding]:
        return [each._replace(pointer=self.pointer(each.pointer)) for each in found]

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if isinstance(error, Problem):
            error.detail = self.pointer(error.detail)
            for param in error.invalid_params:
                param.param = self.pointer(param.param)
