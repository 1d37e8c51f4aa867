"""Notifications that are owed. Each is stored with the change that caused it."""

from collections.abc import Callable
from functools import partial

import msgspec

from tsctsf.store.table import Batch, Rows, Table


class Envelope(msgspec.Struct, omit_defaults=True, gc=False):
    """For an event to a CAMARA sink. The token is never shown."""

    media_type: str
    bearer_token: str | None = None
    # On the simulator's clock. From then on, nothing is sent.
    token_expires: int | None = None


class Notification(msgspec.Struct, omit_defaults=True, gc=False):
    session_id: str
    af_id: str
    ue: str | None
    operation: str
    # The events or the cause, for the journal.
    label: str
    uri: str
    body: msgspec.Raw
    callback_name: str | None = None
    http2: bool = False
    number: int = 0
    # Set when `uri` is a WebSocket's.
    sequence: int | None = None
    envelope: Envelope | None = None
    # None in one that an earlier release stored.
    api: str | None = None


class Outbox:
    """Hands a notification to `on_stored` once its transaction is on disk, and not before."""

    def __init__(self, table: Table, on_stored: Callable[[Notification], None]) -> None:
        self._on_stored = on_stored
        self._table = table
        self._last_number = 0
        self._batch: Batch | None = None
        self._unstored: dict[str, list[Notification]] = {}
        self._removed: list[int] = []

    def restore(self, rows: Rows) -> None:
        decoder = msgspec.json.Decoder(Notification)
        for number, data in rows:
            self._last_number = number
            self._on_stored(decoder.decode(data))

    def add(self, notification: Notification) -> None:
        notification.number = self._last_number = self._last_number + 1
        self._join(self._table.put(notification.number, notification))
        self._unstored.setdefault(notification.session_id, []).append(notification)

    def remove(self, notification: Notification) -> None:
        self._remove(notification.number)

    def unstored(self, session_id: str) -> list[Notification]:
        """The session's notifications in the newest transaction."""
        return self._unstored.get(session_id, [])

    def _remove(self, number: int) -> None:
        self._join(self._table.delete(number, urgent=False))
        self._removed.append(number)

    def _join(self, batch: Batch) -> None:
        if batch is not self._batch:
            self._batch, self._unstored, self._removed = batch, {}, []
            batch.on_outcome.append(partial(self._conclude, self._unstored, self._removed))

    def _conclude(self, added: dict[str, list[Notification]], removed: list[int], ok: bool) -> None:
        if ok:
            for notifications in added.values():
                for notification in notifications:
                    self._on_stored(notification)
        else:
            # A delivery cannot be rolled back, so its row must still be deleted.
            for number in removed:
                self._remove(number)
        added.clear()
