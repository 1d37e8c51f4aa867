"""Default conditions for some UEs only, so that one user of a shared simulator can have their own.

A UE's conditions are inherited in this order, each level over the one before: the network, the
UE's overlay, its cell, and its own. To its UEs an overlay is thus just what the network is.
"""

import msgspec

from tsctsf.network.conditions import Defaults


class Overlay(msgspec.Struct, frozen=True):
    ues: frozenset[str]
    # As with the network itself, what it began with and what has been changed since.
    configured: Defaults
    changed: Defaults

    @property
    def conditions(self) -> Defaults:
        return self.configured.overridden_by(self.changed)
