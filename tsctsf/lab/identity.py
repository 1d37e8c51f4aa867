"""Who the simulator is to other network functions."""

import secrets
import uuid
from typing import Self

import msgspec

from tsctsf.store.table import Rows, Table


class Identity(msgspec.Struct):
    """Made once and stored, so that the NRF and the PCF know the simulator after a restart."""

    instance_id: str
    bridge_token: str

    @classmethod
    def load(cls, state: Table, rows: Rows, configured_id: str | None) -> Self:
        if stored := dict(rows).get("identity"):
            identity = msgspec.json.decode(stored, type=cls)
        else:
            identity = cls(str(uuid.uuid4()), secrets.token_hex(16))
            state.put("identity", identity)
        return cls(configured_id or identity.instance_id, identity.bridge_token)
