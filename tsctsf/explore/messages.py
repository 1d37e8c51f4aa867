"""The requests and callbacks of a run, each under a name that is the same in every run."""

from dataclasses import dataclass
from typing import NamedTuple

TERMINATE = "terminate"
_ORDINALS = {1: "the first", 2: "the second", 3: "the third"}


class MessageKey(NamedTuple):
    """Counted for each UE, so that the order among concurrent UEs does not matter."""

    api: str
    # A request's operation, a notification's events, or TERMINATE.
    name: str
    ue: str | None
    occurrence: int

    def __str__(self) -> str:
        return f"{self.api}/{self.name}/{self.ue or 'any'}/{self.occurrence}"

    def in_words(self) -> str:
        name = "termination request" if self.name == TERMINATE else self.name
        ordinal = _ORDINALS.get(self.occurrence)
        which = f"{ordinal} {name}" if ordinal else f"{name} number {self.occurrence}"
        return f"{which} for {self.ue}" if self.ue else which


@dataclass
class Message:
    """With what decides which faults can strike it."""

    key: MessageKey
    is_request: bool
    # A request had its effect, or a notification was acknowledged.
    succeeded: bool = False
    status: int | None = None
    has_token: bool = False
    has_answer_body: bool = False
    asks_pcf: bool = False
    caused_notifications: bool = False
    # The fixture's `callback_url` took it, and so no code of the AF saw it.
    went_to_stand_in: bool = False
    # Of its session, just after it.
    can_be_terminated: bool = False
    would_hear_of_lost_qos: bool = False
