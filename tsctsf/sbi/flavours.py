"""Where the open 5G cores differ from the specifications. docs/lab.md has the evidence."""

from typing import Literal

from msgspec import Struct

FlavourName = Literal["standard", "open5gs", "free5gc", "oai"]
Radio = Literal["simulated", "pcf"]


class Flavour(Struct, frozen=True):
    # No open PCF sends QoS notifications that an AF could use.
    radio: Radio = "simulated"
    # No open NRF returns a PCF to a TSCTSF.
    requester_nf_type: str = "AF"
    # Whether the profile says where the PCF is to send new-bridge notifications.
    announces_new_bridge: bool = False
    registers_fqdn: bool = True
    bsf_speaks_http2: bool = True
    # For PCFs that choose the 5QI by it.
    med_type: str | None = None
    takes_subscription: bool = True
    # If not, the PCF replaces the media component, and null has no meaning.
    merges_patches: bool = False
    reads_patch_wrapper: bool = True
    # If not, a patch would leave the old 5QI's rule in place, so the session is made anew.
    changes_qos_reference: bool = True
    # If so, the PCF counts a component's bit rates once for each packet filter.
    multiplies_rates: bool = False
    # The PCF drops further flows without a word.
    max_flows: int | None = None
    # If so, the refusal of an empty patch names the PDU session that a session belongs to.
    refusals_name_owner: bool = False
    token_algorithms: tuple[str, ...] = ("RS256", "RS384", "RS512", "PS256", "ES256", "ES384")
    tokens_name_audience: bool = True


FLAVOURS: dict[FlavourName, Flavour] = {
    "standard": Flavour(
        radio="pcf", requester_nf_type="TSCTSF", announces_new_bridge=True, merges_patches=True
    ),
    "open5gs": Flavour(
        med_type="VIDEO",
        changes_qos_reference=False,
        multiplies_rates=True,
        max_flows=8,
        refusals_name_owner=True,
    ),
    "free5gc": Flavour(
        bsf_speaks_http2=False,
        med_type="VIDEO",
        reads_patch_wrapper=False,
        token_algorithms=("RS512",),
        tokens_name_audience=False,
    ),
    "oai": Flavour(registers_fqdn=False, takes_subscription=False),
}
