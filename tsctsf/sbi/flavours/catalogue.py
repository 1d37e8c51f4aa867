"""The values of `core.flavour`."""

from typing import Literal

from tsctsf.sbi.flavours.flavour import Flavour
from tsctsf.sbi.flavours.free5gc import Free5gc
from tsctsf.sbi.flavours.open5gs import Open5gs

FlavourName = Literal["standard", "open5gs", "free5gc", "oai"]

FLAVOURS: dict[FlavourName, Flavour] = {
    "standard": Flavour(
        radio="pcf", requester_nf_type="TSCTSF", announces_new_bridge=True, merges_patches=True
    ),
    "open5gs": Open5gs(),
    "free5gc": Free5gc(),
    "oai": Flavour(registers_fqdn=False, takes_subscription=False),
}
