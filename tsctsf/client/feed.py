"""Follows a simulator's journal."""

import asyncio
import contextlib
from collections.abc import Awaitable, Callable
from typing import TypeVar

from tsctsf.base.text import printable
from tsctsf.client.control import Control, Json

T = TypeVar("T")


class Feed:
    def __init__(self, control: Control, take: Callable[[Json], None], since: int = 0) -> None:
        self._control = control
        self._take = take
        self._fetching = asyncio.Lock()
        self.since = since
        # Entries that the journal dropped before they were fetched.
        self.missed = 0
        # Whether entries are to have their real time. A simulator of 0.3.0 refuses that.
        self.with_elapsed = False

    async def catch_up(self) -> None:
        async with self._fetching:
            while True:
                query = {"limit": 1000, "elapsed": "true" if self.with_elapsed else None}
                page = await self._control.call("GET", "/journal", since=self.since, **query)
                self.missed += max(0, page["first"] - 1 - self.since)
                for entry in page["items"]:
                    self._take(entry)
                self.since = page["items"][-1]["seq"] if page["next"] else page["last"]
                if not page["next"]:
                    return

    async def until(self, probe: Callable[[], Awaitable[T | None]], seconds: float) -> T | None:
        """The probe's first result. It is tried again whenever something happens."""
        loop = asyncio.get_running_loop()
        deadline = loop.time() + seconds
        while True:
            await self.catch_up()
            seen = self.since
            result = await probe()
            if result is not None or loop.time() >= deadline:
                return result
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout_at(deadline):
                    await self._news_after(seen)

    async def _news_after(self, seq: int) -> None:
        async with self._control.open("GET", "/journal/stream", since=seq) as stream:
            while chunk := await stream.content.read(2**16):
                if b"data:" in chunk:
                    return


def describe_entry(entry: Json, *, ue_width: int = 0) -> str:
    """A journal entry in one line. With `ue_width`, its UE has a column."""
    who = f"{entry['from']} -> {entry['to']}" if "from" in entry else entry["kind"]
    elapsed = f" {entry['elapsed']:+8.3f} s" if "elapsed" in entry else ""
    ue = f"  {entry.get('ue', ''):<{ue_width}}" if ue_width else ""
    return printable(f"{entry['time'][11:-1]}{elapsed}{ue}  {who:>13}  {entry['summary']}")


def is_delivered(entry: Json) -> bool:
    return entry["kind"] == "delivery" and not entry.get("failed")
