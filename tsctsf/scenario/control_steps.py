"""The steps that are control operations. Their keys and requests follow from the declarations."""

from typing import Annotated, Any, NamedTuple

import msgspec

from tsctsf.api.control.catalogue import OPERATIONS
from tsctsf.api.control.operation import ControlOperation
from tsctsf.client.control import Json
from tsctsf.models.base import Model, Text

Label = Annotated[str, msgspec.Meta(min_length=1, max_length=200)]


class PathKey(NamedTuple):
    name: str
    type: Any


# For each variable that a path may have, the step's key that fills it.
KEY_OF_VARIABLE = {
    "address": PathKey("ue", Text),
    "id": PathKey("session", Label),
    "name": PathKey("name", Label),
}
CONTROL_STEPS = {name: each for name, each in OPERATIONS.items() if each.step}


def keys_of(operation: ControlOperation) -> Any:
    """The type of the step's keys: the body's, and those for the path."""
    if operation.body and not operation.variables:
        return operation.body
    return msgspec.defstruct(
        operation.name[0].upper() + operation.name[1:],
        [KEY_OF_VARIABLE[each] for each in operation.variables],
        bases=(operation.body or Model,),
        kw_only=True,
    )


def split(operation: ControlOperation, args: Json) -> tuple[dict[str, str], Json | None]:
    """A step's keys as the path's variables, and the body."""
    body = dict(args)
    variables = {each: body.pop(KEY_OF_VARIABLE[each].name) for each in operation.variables}
    if operation.method != "PATCH":
        # Only in a patch does null mean anything.
        body = {key: value for key, value in body.items() if value is not None}
    return variables, body if operation.body else None
