"""The form in which an API is declared."""

from collections.abc import Mapping
from typing import Any, NamedTuple

TERMINATION = "termination request"


class Operation(NamedTuple):
    """How an AF makes one kind of request."""

    method: str
    # After the collection's URI for create, list and retrieve, else after the resource's.
    suffix: str = ""
    body: Any = None
    answer: Any = None
    # For an operation that is not below the collection: its path after the API's root.
    path: str | None = None
    # For PATCH: the body is a JSON Patch (RFC 6902), and not a merge patch.
    is_json_patch: bool = False


class CallbackBody(NamedTuple):
    """Where one kind of callback keeps its events."""

    # The attribute that holds the event or the list of events. None if the body is the list.
    attribute: str | None
    # The attributes of an event that may hold its name.
    name_keys: tuple[str, ...] = ("event",)
    # The name of an event that does not carry one.
    name: str = ""
    # The whole body is one event, and `attribute` only tells this kind of body from the others.
    is_one_event: bool = False
    # `attribute` is a flag, which is one more event after those of the body's other form.
    is_flag: bool = False


class NameKeys(NamedTuple):
    """The attributes of an API's bodies and queries that hold a name of the network's.

    On a shared simulator, a scenario replaces those of its names that are in use there.
    """

    ue_addresses: tuple[str, ...] = ()
    qos_profiles: tuple[str, ...] = ()
    ue_identities: tuple[str, ...] = ()
    cells: tuple[str, ...] = ()
    # Those that hold a GPSI or a group without its prefix, each with that prefix.
    bare_identities: tuple[tuple[str, str], ...] = ()


class ApiDeclaration(NamedTuple):
    # As scenarios, faults and the journal name it.
    name: str
    # As its specification names it, for the OpenAPI document.
    title: str
    # As the console names it.
    label: str
    root: str
    collection: str
    # "module:function". The function takes `ApiParts`, and returns a list of `Api`. Several
    # declarations may name one function, which is then called once.
    built_by: str
    # By the name of the scenario step.
    operations: Mapping[str, Operation]
    # The audience of its access tokens. Empty for an API that is not 3GPP's.
    nf_type: str = ""
    # What the AF talks to, in the console's message sequence chart.
    party: str = "TSCTSF"
    # The key below the setting `apis` that turns it off. None if it is always served.
    switch: str | None = None
    # The property of `Simulator` that gives its URL.
    url_property: str | None = None
    # The attribute that names the AF. None if the path, a token or the User-Agent does.
    af_key: str | None = None
    # Whether a token's subject is the AF, and not an NF instance that speaks for any AF.
    subject_is_af: bool = True
    callback_key: str = "notificationDestination"
    # The attribute that notifications repeat, where it stands beside the callback.
    correlation_key: str | None = None
    # The feature without which there is no callback.
    callback_feature: int | None = None
    callback_bodies: tuple[CallbackBody, ...] = ()
    events: tuple[str, ...] = ()
    # The attributes that an event can have.
    event_keys: tuple[str, ...] = ()
    # The type of an event, if `expectEvent` is to take its attributes as well as its own.
    event_model: Any = None
    name_keys: NameKeys = NameKeys()
    # Whether a resource takes in every UE that has the SUPI, GPSI or group that it names.
    finds_ues_by_identity: bool = False
    # The API under whose resources the collection is.
    parent: str | None = None
    # Whether a token from the control API names the AF, and errors have CAMARA's form.
    camara: bool = False
    # The operation with which an AF can find a session whose URI it never got.
    listing_operation: str | None = None
    # Whether an AF must delete a session after a termination request.
    demands_delete: bool = False

    @property
    def scope(self) -> str:
        """What an access token needs on a 3GPP API: the API's name in its root."""
        return self.root.split("/")[1]

    def lists_redirects(self, operation: str) -> bool:
        """Whether the OpenAPI file has 307 and 308 for it."""
        return bool(self.nf_type) and (operation != "create" or self.parent is not None)
