"""The settings for life in a real core."""

from typing import Annotated, Literal

from msgspec import Meta, field
from msgspec.structs import replace

from tsctsf.models.base import Model, matching
from tsctsf.models.ts29571 import API_ROOT_PATTERN, ApiRoot
from tsctsf.sbi.flavours.catalogue import FLAVOURS, FlavourName
from tsctsf.sbi.flavours.flavour import Flavour, Radio

DISCOVER = "discover"
# A token holds it, and must fit in a header.
LONGEST_CLIENT_ID = 100

FileName = Annotated[str, matching(r"[^\x00]{1,4096}", "the name of a file")]
ResidenceTimeUnit = Literal["scaledNs", "ns"]
_ClientId = Annotated[str, Meta(min_length=1, max_length=LONGEST_CLIENT_ID)]
_Secret = Annotated[str, Meta(min_length=1, max_length=4096)]
_Whereabouts = Annotated[
    str, matching(f"{DISCOVER}|{API_ROOT_PATTERN}", 'a URL such as "http://pcf:7777", or discover')
]
_InstanceId = Annotated[
    str,
    matching(
        "[0-9a-f]{8}-[0-9a-f]{4}-4[0-9a-f]{3}-[89ab][0-9a-f]{3}-[0-9a-f]{12}",
        "a version 4 UUID in lower case",
    ),
]


class CoreSettings(Model):
    flavour: FlavourName = "standard"
    nrf: ApiRoot | None = None
    pcf: _Whereabouts | None = None
    bsf: ApiRoot | None = None
    scp: ApiRoot | None = None
    radio: Radio | None = None
    instance_id: _InstanceId | None = None
    requester_nf_type: Annotated[str, matching("[A-Z0-9_]{1,32}", "a type such as AF")] | None = (
        None
    )
    med_type: Annotated[str, matching("[A-Z_]{1,32}", "a media type such as VIDEO")] | None = None
    max_qos_flows: Annotated[int, Meta(ge=0, le=63)] | None = None
    residence_time_unit: ResidenceTimeUnit = "scaledNs"
    timeout_seconds: Annotated[float, Meta(ge=0.01, le=600)] = 5
    heartbeat_seconds: Annotated[int, Meta(ge=1, le=3600)] = 10

    @property
    def has_remote_pcf(self) -> bool:
        return bool(self.pcf or self.bsf)

    @property
    def quirks(self) -> Flavour:
        """The flavour, with the settings that override it."""
        usual = FLAVOURS[self.flavour]
        return replace(
            usual,
            radio=self.radio or usual.radio,
            requester_nf_type=self.requester_nf_type or usual.requester_nf_type,
            med_type=self.med_type or usual.med_type,
            max_qos_flows=usual.max_qos_flows if self.max_qos_flows is None else self.max_qos_flows,
        )


class TlsSettings(Model):
    cert: FileName | None = None
    key: FileName | None = None
    client_ca: FileName | None = None
    ca: FileName | None = None
    client_cert: FileName | None = None
    client_key: FileName | None = None


class OwnTokenSettings(Model):
    """Of the tokens that the simulator issues."""

    # Each client's secret. With none, any client gets a token.
    clients: dict[_ClientId, _Secret] = field(default_factory=dict)
    require_token: bool = False
    token_seconds: Annotated[int, Meta(ge=1, le=10**9)] = 3600


class OAuth2Settings(OwnTokenSettings):
    fetch_tokens: bool = False
    public_key: FileName | None = None
