"""The log: the journal's main entries, through structlog."""

import asyncio
import logging
import sys
from typing import Any, Literal

import structlog

from tsctsf.journal import Entry, redact
from tsctsf.text import printable

LogLevel = Literal["debug", "info", "warning", "error"]
LogFormat = Literal["console", "json"]
Logger = structlog.typing.FilteringBoundLogger

_LINES_PER_SECOND = 100
_DETAILED_KINDS = frozenset({"request", "pcf"})


def make_logger(level: LogLevel, log_format: LogFormat) -> Logger:
    """A logger on standard error that leaves the host program's structlog set-up alone."""
    processors: list[Any] = [
        structlog.processors.add_log_level,
        structlog.processors.TimeStamper(fmt="iso"),
    ]
    if log_format == "json":
        processors += [structlog.processors.format_exc_info, structlog.processors.JSONRenderer()]
    else:
        plain = structlog.dev.plain_traceback
        colors = sys.stderr.isatty()
        processors.append(structlog.dev.ConsoleRenderer(colors=colors, exception_formatter=plain))
    threshold = logging.getLevelNamesMapping()[level.upper()]
    wrapper = structlog.make_filtering_bound_logger(threshold)
    logger: Logger = structlog.wrap_logger(
        structlog.WriteLogger(sys.stderr), processors, wrapper_class=wrapper
    ).bind()
    return logger


class JournalLog:
    """Writes journal entries to the log. Above debug level, a flood is counted, not written."""

    def __init__(self, log: Logger, level: LogLevel) -> None:
        self._log = log
        self._level = level
        # Counted apart, so that routine lines cannot crowd out warnings.
        self._lines = {False: 0, True: 0}

    def __call__(self, entry: Entry) -> None:
        warning = entry.failed or entry.kind == "finding"
        detailed = not warning and entry.kind in _DETAILED_KINDS
        if self._level != "debug":
            if detailed or (not warning and self._level != "info"):
                return
            lines = self._lines[warning] = self._lines[warning] + 1
            if lines > _LINES_PER_SECOND:
                return
            if lines == 1:
                asyncio.get_running_loop().call_later(1, self._end_second, warning)
        fields = {"kind": entry.kind, "session": entry.session, "afId": entry.af_id, "ue": entry.ue}
        write = self._log.warning if warning else self._log.debug if detailed else self._log.info
        write(
            printable(redact(entry.summary)),
            **{name: printable(value) for name, value in fields.items() if value},
        )

    def _end_second(self, warning: bool) -> None:
        skipped, self._lines[warning] = self._lines[warning] - _LINES_PER_SECOND, 0
        if skipped > 0:
            write = self._log.warning if warning else self._log.info
            write("lines left out of the log; --log-level debug writes all", count=skipped)
