"""The log: the journal's main entries, through structlog."""

import asyncio
import logging
import sys
from typing import Any, Literal, TextIO, cast, get_args

import structlog

from tsctsf.base.outlet import Outlet
from tsctsf.base.text import printable
from tsctsf.journal.entries import Entry, Kind, redact

LogLevel = Literal["debug", "info", "warning", "error"]
LogFormat = Literal["console", "json"]
Logger = structlog.typing.FilteringBoundLogger

_LINES_PER_SECOND = 100
_LINES_PER_SECOND_OF_A_FLOOD = 10
_ALL_KINDS = frozenset(get_args(Kind))
_FINDINGS = frozenset({"finding"})
_DETAILED_KINDS = frozenset({"request", "pcf"})


def make_logger(level: LogLevel, log_format: LogFormat) -> Logger:
    """A logger on standard error that leaves the host program's structlog set-up alone."""
    outlet = Outlet(sys.stderr)

    def own_up(logger: object, method: str, line: dict[str, Any]) -> dict[str, Any]:
        return line | {"linesLostBefore": lost} if (lost := outlet.take_lost()) else line

    processors: list[Any] = [
        own_up,
        structlog.processors.add_log_level,
        structlog.processors.TimeStamper(fmt="iso"),
    ]
    if log_format == "json":
        processors += [structlog.processors.format_exc_info, structlog.processors.JSONRenderer()]
    else:
        plain = structlog.dev.plain_traceback
        colors = outlet.isatty()
        processors.append(structlog.dev.ConsoleRenderer(colors=colors, exception_formatter=plain))
    threshold = logging.getLevelNamesMapping()[level.upper()]
    wrapper = structlog.make_filtering_bound_logger(threshold)
    logger: Logger = structlog.wrap_logger(
        structlog.WriteLogger(cast(TextIO, outlet)), processors, wrapper_class=wrapper
    ).bind()
    return logger


class JournalLog:
    """Writes journal entries to the log. Above debug level, a flood is cut short."""

    def __init__(self, log: Logger, level: LogLevel) -> None:
        self._log = log
        self._level = level
        self._routine = {"debug": _ALL_KINDS, "info": _ALL_KINDS - _DETAILED_KINDS}.get(
            level, _FINDINGS
        )
        # Counted apart, so that routine lines cannot crowd out warnings.
        self._lines = {False: 0, True: 0}
        self._allowance = dict.fromkeys(self._lines, _LINES_PER_SECOND)
        self.kinds: frozenset[str] = self._routine

    def write(self, entry: Entry) -> None:
        warning = entry.failed or entry.kind == "finding"
        detailed = not warning and entry.kind in _DETAILED_KINDS
        if self._level != "debug":
            lines = self._lines[warning] = self._lines[warning] + 1
            if lines == 1:
                asyncio.get_running_loop().call_later(1, self._end_second, warning)
            if lines > self._allowance[warning]:
                if not warning:
                    self.kinds = _FINDINGS
                return
        fields = {"kind": entry.kind, "session": entry.session, "afId": entry.af_id, "ue": entry.ue}
        write = self._log.warning if warning else self._log.debug if detailed else self._log.info
        write(
            printable(redact(entry.summary)),
            **{name: printable(value) for name, value in fields.items() if value},
        )

    def _end_second(self, warning: bool) -> None:
        flooded = self._lines[warning] > self._allowance[warning]
        self._allowance[warning] = _LINES_PER_SECOND_OF_A_FLOOD if flooded else _LINES_PER_SECOND
        if flooded:
            write = self._log.warning if warning else self._log.info
            write("lines were left out of the log; --log-level debug writes all")
        self._lines[warning] = 0
        if not warning:
            self.kinds = self._routine
