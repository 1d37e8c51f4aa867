"""The runner's own targets, for the relays that a scenario gives none."""

from tsctsf.base.uris import authority
from tsctsf.traffic.stream import FarEnd


class FarEnds:
    def __init__(self, host: str, reached_as: str) -> None:
        self.by_relay: dict[str, FarEnd] = {}
        self._host = host
        self._reached_as = reached_as

    def target_for(self, relay: str) -> str:
        if relay not in self.by_relay:
            self.by_relay[relay] = FarEnd(self._host)
        return authority(self._reached_as, self.by_relay[relay].address[1])

    def close(self) -> None:
        for each in self.by_relay.values():
            each.close()
