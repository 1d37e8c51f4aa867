"""What can differ between cores. The defaults suit a lab core with no habits of its own."""

from collections.abc import Iterable
from enum import Enum, auto
from typing import Literal, NamedTuple

from msgspec import Struct

from tsctsf.models.ts29514 import AppSessionContextReqData, MediaComponent

Radio = Literal["simulated", "pcf"]


class UpdateMethod(Enum):
    """How a change is made to reach the SMF."""

    PATCH = auto()
    # Both of these replace the app session with a new one.
    MAKE_BEFORE_BREAK = auto()
    BREAK_BEFORE_MAKE = auto()


class Deviation(NamedTuple):
    """One way in which the PCC rules will differ from what the AF asked for."""

    summary: str
    # Whether some of the AF's traffic is left without a rule of its own.
    loses_rule: bool = False


class Flavour(Struct, frozen=True):
    # No open PCF sends QoS notifications that an AF could use.
    radio: Radio = "simulated"
    # No open NRF returns a PCF to a TSCTSF.
    requester_nf_type: str = "AF"
    # Whether the profile says where the PCF is to send new-bridge notifications.
    announces_new_bridge: bool = False
    registers_fqdn: bool = True
    bsf_speaks_http2: bool = True
    # If not, the end of an idle connection says nothing about a restart.
    keeps_idle_connections: bool = True
    # If so, the PCF cannot find a PDU session by the UE's address alone.
    needs_supi: bool = False
    # For PCFs that choose the 5QI by it.
    med_type: str | None = None
    takes_subscription: bool = True
    # If not, the PCF replaces the media component, and null has no meaning.
    merges_patches: bool = False
    reads_patch_wrapper: bool = True
    # If not, a patch leaves the media component out.
    patches_components: bool = True
    # If so, the refusal of an empty patch names the PDU session that a session belongs to.
    refusals_name_owner: bool = False
    # No feature with a higher number may be offered to the PCF.
    highest_feature: int | None = None
    # The dedicated QoS flows that the SMF sets up for one PDU session.
    max_qos_flows: int | None = None
    # If so, the PCF takes no rates from a qosReference, and those of its profile are sent too.
    needs_rates_of_reference: bool = False
    # If so, a packet that matches two rules takes the one that was installed first.
    older_rule_wins: bool = False
    token_algorithms: tuple[str, ...] = ("RS256", "RS384", "RS512", "PS256", "ES256", "ES384")
    tokens_name_audience: bool = True

    def recognises(self, *, server: str, location: str, body: bytes) -> bool:
        """Whether this answer to a create looks like one from this core."""
        return False

    def supi_in(self, uri: str) -> str | None:
        """The SUPI, if the URI of an app session shows it."""
        return None

    def ignores_references(self, server: str) -> bool:
        """Whether the Server header names a release that is too old to read qosReference."""
        return False

    def refusal(self, component: MediaComponent) -> str | None:
        """Why the core cannot install these filters as they are meant, and what to do."""
        return None

    def qos_flows_for(self, component: MediaComponent) -> int:
        """How many of `max_qos_flows` the component takes."""
        return 1

    def adapt(self, component: MediaComponent) -> MediaComponent:
        """What to send, so that the PCC rules come closest to `component`."""
        return component

    def update_method(
        self, previous: AppSessionContextReqData, wanted: AppSessionContextReqData
    ) -> UpdateMethod:
        return UpdateMethod.PATCH

    def deviations(
        self, request: AppSessionContextReqData, others: Iterable[AppSessionContextReqData]
    ) -> Iterable[Deviation]:
        """What `adapt` cannot mend. `others` are the requests of the UE's other sessions."""
        return ()
