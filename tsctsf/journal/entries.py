"""The bounded record of what happened, and why."""

import asyncio
import contextlib
import itertools
import re
import secrets
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from typing import Any, Literal, NamedTuple, Protocol

import msgspec

from tsctsf.base import real_time
from tsctsf.base.clock import Clock, format_time
from tsctsf.base.parts import Part
from tsctsf.journal.unread import Unread
from tsctsf.models.base import Model

Kind = Literal["request", "answer", "pcf", "decision", "finding", "delivery", "fault", "control"]
Party = Literal["AF", "TSCTSF", "PCF"]
Arrow = tuple[Party, Party]

FROM_AF: Arrow = ("AF", "TSCTSF")
TO_AF: Arrow = ("TSCTSF", "AF")
TO_PCF: Arrow = ("TSCTSF", "PCF")
FROM_PCF: Arrow = ("PCF", "TSCTSF")

_ENTRY_OVERHEAD = 400
_RECENT_ENTRIES = 1000
_LARGEST_BODY = 64 * 1024
_LONGEST_SUMMARY = 2000

_SECRET_NAME = r"[\w.-]{0,40}(?:token|secret|password|api[_-]?key|signature|authorization)"
_SECRETS = re.compile(
    rf"""(?P<member>"{_SECRET_NAME}"\ ?:\ ?")(?:[^"\\]|\\.)*
    | (?P<query>[?&](?:{_SECRET_NAME}|key|sig|code|auth)=)[^&\s"\\]*
    | (?P<userinfo>://)[^/@\s"\\]{{1,512}}(?=@)
    | (?P<path>/(?:npcf-callback/v1|websocket)/)[0-9a-f]{{32}}""",
    re.IGNORECASE | re.VERBOSE,
)


def redact(text: str) -> str:
    """Blank the credentials that URIs and bodies may carry. Headers are never recorded."""
    return _SECRETS.sub(_blanked, text)


def redact_users_secrets(text: str) -> str:
    """Like `redact`, but keeps our own URIs, which a reader may need to connect to."""
    return _SECRETS.sub(lambda match: match[0] if match["path"] else _blanked(match), text)


def _blanked(match: re.Match[str]) -> str:
    return match[match.lastgroup or 0] + "REDACTED"


class Subject(Protocol):
    """Whom an entry is about."""

    @property
    def session_id(self) -> str | None: ...
    @property
    def af_id(self) -> str | None: ...
    @property
    def ue(self) -> str | None: ...


class About(NamedTuple):
    session_id: str | None = None
    af_id: str | None = None
    ue: str | None = None


_NOBODY = About()


class Entry(msgspec.Struct, gc=False):
    seq: int
    at: int
    kind: Kind
    summary: str
    session: str | None
    af_id: str | None
    ue: str | None
    arrow: Arrow | None
    body: bytes | msgspec.Raw | None
    details: dict[str, Any] | None
    failed: bool
    # How many bytes had been written before it.
    offset: int
    # Real seconds since the simulator started.
    elapsed: float


class JournalEntry(Model, kw_only=True):
    """An entry as the control API shows it."""

    seq: int
    time: str
    # Real seconds since the simulator started. Only on request, since it differs in each run.
    elapsed: float | None = None
    kind: Kind
    summary: str
    session: str | None = None
    af_id: str | None = None
    ue: str | None = None
    sender: Party | None = msgspec.field(default=None, name="from")
    to: Party | None = None
    failed: bool = False
    details: dict[str, Any] | None = None
    body: Any = None


def present(entry: Entry, *, with_elapsed: bool = False) -> msgspec.Raw:
    """The entry as one line of JSON, without credentials."""
    sender, to = entry.arrow or (None, None)
    shown = JournalEntry(
        seq=entry.seq,
        time=format_time(entry.at),
        elapsed=round(entry.elapsed, 4) if with_elapsed else None,
        kind=entry.kind,
        summary=entry.summary,
        session=entry.session,
        af_id=entry.af_id,
        ue=entry.ue,
        sender=sender,
        to=to,
        failed=entry.failed,
        details=entry.details,
        body=msgspec.Raw(msgspec.json.format(entry.body, indent=-1)) if entry.body else None,
    )
    return msgspec.Raw(redact(msgspec.json.encode(shown).decode()))


# Is given each new entry of some kinds, and None when the simulator stops.
Watcher = Callable[[Entry | None], None]


class Reader(Protocol):
    """Is given every failure, and the entries of these kinds."""

    kinds: frozenset[str]

    def write(self, entry: Entry) -> None: ...


class Journal(Part):
    def __init__(self, clock: Clock, max_entries: int, max_bytes: int, log: Reader) -> None:
        self._log = log
        self._now = clock.now
        self.started_at = real_time.monotonic()
        self._max_bytes = self._full_at = max_bytes
        self._entries: deque[Entry] = deque(maxlen=max_entries)
        self._bytes_written = 0
        self._news: asyncio.Event | None = None
        self._watchers: dict[str, set[Watcher]] = {}
        # Tells a reader that `seq` has started again.
        self.run = secrets.token_hex(8)
        self.last_seq = 0
        # The last entry that a reset has removed.
        self.cleared_to = 0
        self.closed = False
        self._held: Callable[[], None] | None = None
        self.unread = Unread()

    def add(
        self,
        kind: Kind,
        summary: str,
        about: Subject | None = None,
        arrow: Arrow | None = None,
        body: bytes | msgspec.Raw | None = None,
        details: dict[str, Any] | None = None,
        *,
        failed: bool = False,
    ) -> None:
        """Record one step. `body` is valid JSON."""
        if self._held:
            self.release()
        size = len(summary)
        if size > _LONGEST_SUMMARY:
            summary, size = summary[:_LONGEST_SUMMARY] + "...", _LONGEST_SUMMARY
        if body:
            if len(body) > _LARGEST_BODY:
                details, body = {**(details or {}), "omittedBodyBytes": len(body)}, None
            else:
                size += len(body)
        about = about or _NOBODY
        self.last_seq = seq = self.last_seq + 1
        entry = Entry(
            seq, self._now(), kind, summary, about.session_id, about.af_id, about.ue,
            arrow, body, details, failed, self._bytes_written,
            real_time.monotonic() - self.started_at,
        )  # fmt: skip
        self._entries.append(entry)
        self._bytes_written += size + _ENTRY_OVERHEAD
        if self._bytes_written > self._full_at:
            self._trim()
        if failed or kind in self._log.kinds:
            self._log.write(entry)
        if self._news:
            self._wake_readers()
        if self._watchers:
            for watcher in self._watchers.get(kind, ()):
                watcher(entry)

    def add_ignored(
        self, summary: str, about: Subject | None = None, *, failed: bool = False
    ) -> None:
        """Record that something had no effect, though no rule is broken. Test reports show it."""
        self.add("decision", summary, about, details={"ignored": True}, failed=failed)
        self.unread.add("ignored", summary)

    def elapsed(self) -> float:
        """Real seconds since the simulator started."""
        return real_time.monotonic() - self.started_at

    def hold(self, write: Callable[[], None]) -> None:
        """Put off `write`, which adds entries, until just before another is added."""
        if self._held != write:
            self.release()
            self._held = write

    def release(self) -> None:
        write, self._held = self._held, None
        if write:
            write()

    @property
    def first_seq(self) -> int:
        """The oldest entry that is still held."""
        return self.last_seq - len(self._entries) + 1

    def since(self, seq: int) -> Iterator[Entry]:
        """The entries after `seq`. Exhaust or drop the iterator before the next `await`."""
        count = max(0, self.last_seq - seq)
        if count <= _RECENT_ENTRIES:
            # A reader that keeps up does not pay for skipping all the older ones.
            return reversed([*itertools.islice(reversed(self._entries), count)])
        return itertools.islice(self._entries, max(0, seq - self.first_seq + 1), None)

    async def wait_beyond(self, seq: int) -> None:
        """Readers pull at their own pace, so a stalled one costs the writers nothing."""
        while self.last_seq <= seq and not self.closed:
            self._news = self._news or asyncio.Event()
            await self._news.wait()

    @contextlib.contextmanager
    def watching(self, kinds: Iterable[str], watcher: Watcher) -> Iterator[None]:
        for kind in kinds:
            self._watchers.setdefault(kind, set()).add(watcher)
        try:
            yield
        finally:
            for kind in kinds:
                self._watchers[kind].remove(watcher)

    async def clear(self, af_id: str | None) -> None:
        if af_id is None:
            self._entries.clear()
            self.cleared_to = self.last_seq

    async def close(self) -> None:
        self.unread.closed = True

    def end_streams(self) -> None:
        self.closed = True
        self._wake_readers()
        for watcher in set().union(*self._watchers.values()):
            watcher(None)

    def _trim(self) -> None:
        entries, oldest_allowed = self._entries, self._bytes_written - self._max_bytes
        while entries and entries[0].offset < oldest_allowed:
            entries.popleft()
        self._full_at = (entries[0].offset if entries else self._bytes_written) + self._max_bytes

    def _wake_readers(self) -> None:
        if self._news:
            self._news.set()
            self._news = None
