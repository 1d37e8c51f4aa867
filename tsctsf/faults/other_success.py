"""A change is answered with 204 and no body, which 3GPP's APIs allow in place of 200."""

from tsctsf.declarations.catalogue import APIS
from tsctsf.faults.base import RequestFault
from tsctsf.faults.handling import RequestHandling


class OtherSuccessFault(RequestFault, kw_only=True, tag="otherSuccessStatus"):
    def concerns(self, handling: RequestHandling, operation: str) -> bool:
        # A delete lists 200 too, but only for final reports, which cannot be made up.
        lists_204 = operation in ("update", "subscribe") and not APIS[handling.api].camara
        return lists_204 and super().concerns(handling, operation)

    def strike(self, handling: RequestHandling) -> str:
        handling.answers_204 = True
        return "the answer is 204 with no body, in place of 200"
