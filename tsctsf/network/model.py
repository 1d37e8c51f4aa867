"""The network as a whole: default conditions, UEs, the profile catalogue and the policy."""

from ipaddress import IPv6Address, IPv6Interface, IPv6Network
from typing import Literal

from tsctsf.models.ts29571 import Snssai
from tsctsf.network.addresses import is_ipv6
from tsctsf.network.conditions import DEFAULT_CONDITIONS, Conditions, Radio, Ue
from tsctsf.network.listener import Listener
from tsctsf.network.names import identity_key, same_dnn, same_slice
from tsctsf.network.policy import Policy
from tsctsf.network.profiles import BUILT_IN_PROFILES, Profile, QosProfile

UnknownUes = Literal["attach", "reject"]


class Network:
    def __init__(self, unknown_ues: UnknownUes) -> None:
        self.attaches_unknown = unknown_ues == "attach"
        self.listeners: list[Listener] = []
        self.clear()

    def clear(self) -> None:
        self.ues: dict[str, Ue] = {}
        self.catalogue: dict[str, QosProfile] = {}
        self.policy = Policy()
        self._profiles: dict[str, Profile] = {}
        self._addresses_by_identity: dict[str, set[str]] = {}
        self.set_defaults(Conditions())
        for name in BUILT_IN_PROFILES:
            self.set_profile(name, None)

    def set_defaults(self, conditions: Conditions) -> None:
        self.defaults = DEFAULT_CONDITIONS.overridden_by(conditions)
        self._default_radio = Radio.of(self.defaults, connected=self.attaches_unknown)
        self._radios: dict[str, Radio] = {}

    def set_ue(self, address: str, ue: Ue | None) -> None:
        self._radios.pop(address, None)
        earlier = self.ues.pop(address, None)
        for identity in _index_keys(address, earlier) if earlier else ():
            self._addresses_by_identity[identity].remove(address)
            if not self._addresses_by_identity[identity]:
                del self._addresses_by_identity[identity]
        if ue is not None:
            self.ues[address] = ue
            for identity in _index_keys(address, ue):
                self._addresses_by_identity.setdefault(identity, set()).add(address)

    def set_profile(self, name: str, profile: QosProfile | None) -> None:
        """None removes the profile, or brings back the built-in one of that name."""
        profile = profile or BUILT_IN_PROFILES.get(name)
        if profile is None:
            self.catalogue.pop(name, None)
            self._profiles.pop(name, None)
        else:
            self.catalogue[name] = profile
            self._profiles[name] = Profile.of(name, profile)

    def conditions(self, address: str) -> Conditions:
        ue = self.ues.get(address)
        return self.defaults.overridden_by(ue) if ue else self.defaults

    def radio(self, address: str) -> Radio:
        """The same object for as long as the UE's conditions stand."""
        ue = self.ues.get(address)
        if ue is None:
            return self._default_radio
        if address not in self._radios:
            connected = ue.connected is not False
            self._radios[address] = Radio.of(self.conditions(address), connected=connected)
        return self._radios[address]

    def resolve(self, profiles: tuple[Profile | str, ...]) -> tuple[Profile, ...]:
        """An unknown reference sets no conditions."""
        known = self._profiles
        return tuple([known.get(p) or Profile(p) if isinstance(p, str) else p for p in profiles])

    def addresses_of(self, identity: str) -> list[str]:
        """The UEs with this GPSI or in this group, connected or not."""
        return sorted(self._addresses_by_identity.get(identity_key(identity), ()))

    def address_within(self, prefix: str) -> str | None:
        """The known UE that an IPv6 prefix stands for: the one it is written with, or the first."""
        written, block = IPv6Interface(prefix), IPv6Network(prefix, strict=False)
        if str(written.ip) in self.ues:
            return str(written.ip)
        near = self.addresses_of(_block_of(written.ip)) if block.prefixlen >= 64 else self.ues
        within = (each for each in near if is_ipv6(each) and IPv6Address(each) in block)
        return min(
            within, key=lambda a: (not self.radio(a).connected, IPv6Address(a)), default=None
        )

    def has_pdu_session(self, address: str, dnn: str | None, snssai: Snssai | None) -> bool:
        """A DNN or slice that either side leaves out matches any."""
        ue = self.ues.get(address)
        if ue is None:
            return self.attaches_unknown
        if dnn and ue.dnn and not same_dnn(dnn, ue.dnn):
            return False
        if snssai and ue.snssai and not same_slice(snssai, ue.snssai):
            return False
        return ue.connected is not False


def _index_keys(address: str, ue: Ue) -> set[str]:
    return ue.identities | ({_block_of(IPv6Address(address))} if is_ipv6(address) else set())


def _block_of(address: IPv6Address) -> str:
    """Its /64, as a key that no GPSI can be."""
    return f"\n{int(address) >> 64}"
