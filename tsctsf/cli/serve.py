"""`tsctsf serve`."""

import asyncio
import contextlib
import gc
import logging
import sys
from pathlib import Path

from tsctsf.app import Application
from tsctsf.base.outlet import Outlet
from tsctsf.base.text import printable
from tsctsf.cli.signals import stop_request
from tsctsf.cli.url_file import UrlFile
from tsctsf.config.settings import Settings
from tsctsf.journal.log import make_logger

_FILES = 10_240


def serve_until_stopped(settings: Settings, warnings: list[str], url_path: Path | None) -> None:
    # What asyncio and other libraries log must not block the loop either.
    logging.basicConfig(stream=Outlet(sys.stderr), format="%(message)s")
    for warning in warnings:
        make_logger(settings.log_level, settings.log_format).warning(printable(warning))
    _allow_more_files()
    asyncio.run(_serve(settings, UrlFile(url_path) if url_path else None))


def _allow_more_files() -> None:
    """The usual soft limit of 1024 is too low for `limits.connections` and the callbacks."""
    if sys.platform != "win32":
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        wanted = _FILES if hard == resource.RLIM_INFINITY else min(hard, _FILES)
        if 0 <= soft < wanted:
            with contextlib.suppress(ValueError, OSError):
                resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))


async def _serve(settings: Settings, url_file: UrlFile | None) -> None:
    stop = stop_request()
    async with Application(settings) as app:
        gc.freeze()
        if app.control_token != settings.control_token:
            # At error level, since with no token nobody could use the control API.
            say = app.log.error if settings.log_level == "error" else app.log.warning
            say("the control API needs this bearer token", token=app.control_token)
        if count := app.admin.stored_changes:
            note = "changes made through the control API still apply; a reset drops them"
            app.log.info(note, count=count)
        app.log.info(
            "serving",
            url=app.url,
            db=settings.db,
            clock=settings.clock,
            pcf="remote" if settings.core.has_remote_pcf else "mock",
            sessions=len(app.registry),
        )
        with url_file.holding(app.url) if url_file else contextlib.nullcontext():
            await stop.wait()
        app.log.info("stopping")
    app.log.info("stopped")
