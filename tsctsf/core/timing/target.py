"""Whom a request is for. Reports name UEs as it did: by SUPI or by GPSI (TS 29.565 6.1.6.2.6)."""

from collections.abc import Collection, Iterable, Sequence
from typing import Self, TypedDict

from tsctsf.models.ts29565_asti import AccessTimeDistributionData
from tsctsf.models.ts29565_time_sync import TimeSyncExposureSubsc
from tsctsf.network.conditions import Ue
from tsctsf.network.model import Network
from tsctsf.network.names import ANY_UE, identity_key, supi_key

Targeted = TimeSyncExposureSubsc | AccessTimeDistributionData


class UeIdentity(TypedDict, total=False):
    supi: str
    gpsi: str


def identity(name: str, *, external: bool) -> UeIdentity:
    return {"gpsi": name} if external else {"supi": name}


class Target:
    """A list of UEs, a group or, with none of these, any UE."""

    def __init__(
        self,
        supis: Sequence[str] | None = None,
        gpsis: Sequence[str] | None = None,
        internal_group: str | None = None,
        external_group: str | None = None,
    ) -> None:
        self.external = bool(gpsis or external_group)
        self._listed = {self._key(name): name for name in supis or gpsis or ()}
        group = internal_group or external_group
        self._group = group and identity_key(group)
        self.label = next(iter(self._listed.values()), group or ANY_UE)
        lists = "/gpsis" if gpsis else "/supis" if supis else "/anyUeInd"
        self.pointer = "/exterGrpId" if external_group else "/interGrpId" if group else lists

    @classmethod
    def of(cls, asked: Targeted) -> Self:
        return cls(asked.supis, asked.gpsis, asked.inter_grp_id, asked.exter_grp_id)

    @property
    def keys(self) -> Iterable[str]:
        """A UE is concerned only if one of its identities is among them, or ANY_UE is."""
        return self._listed or [self._group or ANY_UE]

    @property
    def listed(self) -> Collection[str]:
        return self._listed.values()

    def name_of(self, ue: Ue | None) -> str | None:
        """None unless the request is for this UE, and the UE has an identifier of its kind."""
        if ue is None or (self._group and self._group not in ue.identities):
            return None
        name = self._identifier(ue)
        return self._listed.get(self._key(name)) if self._listed and name else name

    def names(self, network: Network) -> list[str]:
        if self._listed:
            return [*self.listed]
        names = (self._identifier(network.ues[each]) for each in self._among(network))
        return [*dict.fromkeys(filter(None, names))]

    def nameless(self, network: Network) -> list[str]:
        """The addresses of the UEs that it is for, but that no report could name."""
        among = () if self._listed else self._among(network)
        return [each for each in among if self._identifier(network.ues[each]) is None]

    def addresses(self, network: Network, name: str) -> list[str]:
        """One for each of the UE's PDU sessions, established or not."""
        known = network.addresses_of(self._key(name))
        return [each for each in known if self.name_of(network.ues[each]) == name]

    def why_absent(self, network: Network, name: str) -> str:
        """Why the network has no address for this name."""
        dropped = self._listed and self._key(name) not in self._listed
        if network.addresses_of(self._key(name)) or dropped:
            return "left out: the request is no longer for it"
        return f"left out: the network knows no UE with this {'gpsi' if self.external else 'supi'}"

    def _identifier(self, ue: Ue) -> str | None:
        return ue.gpsi if self.external else ue.supi

    def _among(self, network: Network) -> list[str]:
        return network.addresses_of(self._group) if self._group else sorted(network.ues)

    def _key(self, name: str) -> str:
        return identity_key(name) if self.external else supi_key(name)
