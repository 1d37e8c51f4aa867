"""The sessions that exist, in memory and in the store."""

from collections.abc import Iterator

import msgspec

from tsctsf.base.errors import not_found
from tsctsf.core.qos.session import Session
from tsctsf.store.table import Rows, Table


class Registry:
    def __init__(self, table: Table) -> None:
        self._table = table
        self._by_id: dict[str, Session] = {}
        self._last_number = 0
        self.by_identity: dict[str, Session] = {}
        self.without_qos: dict[str, Session] = {}
        # Rises when memory is replaced from the file. Work from before then has been undone.
        self.generation = 0

    def restore(self, rows: Rows) -> None:
        decoder = msgspec.json.Decoder(Session)
        sessions = [decoder.decode(data) for _, data in rows]
        self._by_id = {each.session_id: each for each in sessions}
        self.by_identity = {each.session_id: each for each in sessions if each.by_identity}
        self.without_qos = {each.session_id: each for each in sessions if not each.has_qos}
        self._last_number = max(self._last_number, sessions[-1].number if sessions else 0)
        self.generation += 1

    def __len__(self) -> int:
        return len(self._by_id)

    def __iter__(self) -> Iterator[Session]:
        return iter(self._by_id.values())

    def find(self, session_id: str) -> Session | None:
        return self._by_id.get(session_id)

    def get(self, session_id: str, api: str | None = None) -> Session:
        session = self._by_id.get(session_id)
        if session is None or api not in (None, session.api):
            raise not_found(f"there is no session {session_id}")
        return session

    def holds(self, session: Session) -> bool:
        return self._by_id.get(session.session_id) is session

    def next_number(self) -> int:
        self._last_number += 1
        return self._last_number

    def add(self, session: Session) -> None:
        self._by_id[session.session_id] = session
        if session.by_identity:
            self.by_identity[session.session_id] = session
        elif not session.has_qos:
            self.without_qos[session.session_id] = session
        self._table.put(session.number, session)

    def save(self, session: Session) -> None:
        if self.holds(session):
            self._table.put(session.number, session)

    def remove(self, session: Session) -> None:
        del self._by_id[session.session_id]
        self.by_identity.pop(session.session_id, None)
        self.without_qos.pop(session.session_id, None)
        self._table.delete(session.number)
