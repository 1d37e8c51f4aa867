"""The network as a whole: default conditions, UEs, the profile catalogue and the policy."""

from typing import Literal

from tsctsf.models.ts29571 import Snssai
from tsctsf.network.conditions import DEFAULT_CONDITIONS, Conditions, Radio, Ue
from tsctsf.network.policy import Policy
from tsctsf.network.profiles import BUILT_IN_PROFILES, Profile, QosProfile

UnknownUes = Literal["attach", "reject"]


class Network:
    def __init__(self, unknown_ues: UnknownUes) -> None:
        self.attaches_unknown = unknown_ues == "attach"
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
        for identity in set(earlier.identities if earlier else ()):
            self._addresses_by_identity[identity].remove(address)
            if not self._addresses_by_identity[identity]:
                del self._addresses_by_identity[identity]
        if ue is not None:
            self.ues[address] = ue
            for identity in ue.identities:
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

    def profile(self, reference: str) -> Profile:
        """An unknown reference sets no conditions."""
        return self._profiles.get(reference) or Profile(reference)

    def addresses_of(self, identity: str) -> list[str]:
        """The UEs with this GPSI or in this group, connected or not."""
        return sorted(self._addresses_by_identity.get(identity, ()))

    def has_pdu_session(self, address: str, dnn: str | None, snssai: Snssai | None) -> bool:
        """A DNN or slice that either side leaves out matches any."""
        ue = self.ues.get(address)
        if ue is None:
            return self.attaches_unknown
        if dnn and ue.dnn and dnn.lower() != ue.dnn.lower():
            return False
        if snssai and ue.snssai and _slice(snssai) != _slice(ue.snssai):
            return False
        return ue.connected is not False


def _slice(snssai: Snssai) -> tuple[int, str]:
    return snssai.sst, (snssai.sd or "ffffff").lower()
