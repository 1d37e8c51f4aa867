"""How a control operation is declared: once, on its handler.

    @operation(
        "deleteCell", "DELETE", "/cells/{name}", "Remove a cell", answers={204: None}, step=True
    )
    async def delete_cell(self, call: Call) -> web.Response: ...

From that follow the route, its entry in /openapi.json, and the request that `Control.perform` sends
for the Python API. With `step=True`, so do the scenario step of the same name, its JSON Schema, and
its recording. The step's keys are the body's, and one for each variable of the path: `ue` for
{address}, `session` for {id}, and `name` for {name}.

A handler that changes something calls `call.record` first, which journals the operation.

The rest goes by the resource that the path begins with. `run --url` puts back the UE, cell, profile
or policy that a step is on (`scenario/shared_stage.py`), and plays with a stand-in for one that
others use (`stand_ins.py`); a step on anything else makes it skip the scenario. `record` takes the
journalled `before` for that resource's earlier state. The console's diagram and plot know
operations by name, in `console/story.js` and `plot.js`.
"""

import re
from collections.abc import Callable, Iterator, Mapping
from typing import Annotated, Any, TypeVar

from msgspec import Meta, Struct

from tsctsf.models.base import Text

F = TypeVar("F", bound=Callable[..., Any])

Limit = Annotated[int, Meta(ge=1, le=1000)]
Position = Annotated[int, Meta(ge=0, le=2**63 - 1)]
PAGED_BY_NAME = {"after": Text, "limit": Limit}


class ControlOperation(Struct, frozen=True):
    name: str
    method: str
    path: str
    summary: str
    # The type of the answer's body for each status of success; None for no body.
    answers: Mapping[int, Any]
    # For PATCH, the type of what is patched.
    body: Any
    body_is_optional: bool
    query: Mapping[str, Any]
    step: bool

    @property
    def variables(self) -> list[str]:
        """The names in the path's braces."""
        return re.findall(r"{(\w+)}", self.path)


def operation(
    name: str,
    method: str,
    path: str,
    summary: str,
    *,
    answers: Mapping[int, Any],
    body: Any = None,
    body_is_optional: bool = False,
    query: Mapping[str, Any] | None = None,
    step: bool = False,
) -> Callable[[F], F]:
    declared = ControlOperation(
        name, method, path, summary, answers, body, body_is_optional, query or {}, step
    )

    def mark(handler: F) -> F:
        handler.__dict__["declared"] = declared
        return handler

    return mark


def declared_in(controller: type) -> Iterator[tuple[ControlOperation, str]]:
    """Each operation of the class, with the name of its handler."""
    for name, member in vars(controller).items():
        if declared := getattr(member, "declared", None):
            yield declared, name
