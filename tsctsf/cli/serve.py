"""`tsctsf serve`."""

import asyncio
import gc

from tsctsf.app import Application
from tsctsf.cli.signals import stop_request
from tsctsf.config import Settings


def serve_until_stopped(settings: Settings) -> None:
    asyncio.run(_serve(settings))


async def _serve(settings: Settings) -> None:
    stop = stop_request()
    async with Application(settings) as app:
        gc.freeze()
        if app.control_token != settings.control_token:
            # At error level, since with no token nobody could use the control API.
            say = app.log.error if settings.log_level == "error" else app.log.warning
            say("the control API needs this bearer token", token=app.control_token)
        app.log.info(
            "serving",
            url=app.url,
            db=settings.db,
            clock=settings.clock,
            pcf="remote" if settings.core.has_remote_pcf else "mock",
            sessions=len(app.services.core.sessions),
        )
        await stop.wait()
        app.log.info("stopping")
    app.log.info("stopped")
