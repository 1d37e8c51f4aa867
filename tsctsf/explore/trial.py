"""A case, and the shape of the fault that it tries."""

import asyncio
import contextlib
from collections.abc import Awaitable, Callable, Sequence
from typing import Any, ClassVar, NamedTuple

from tsctsf.app import Application
from tsctsf.conduct.facts import Observer
from tsctsf.explore.messages import Message, MessageKey
from tsctsf.journal.entries import Subject

# How long a test is held up for the AF's answer to a callback that a case has caused. An AF may
# rightly take longer: it may hold a lock until its test's next step.
CALLBACK_WAIT_SECONDS = 0.3


class Case(NamedTuple):
    """One fault at one message."""

    at: MessageKey
    fault: type["CaseTrial"]
    # The later message that a fault waits for, if it does.
    trigger: MessageKey | None = None

    @property
    def name(self) -> str:
        return f"{self.at}/{self.fault.name}"

    def in_words(self) -> str:
        return self.fault.what.format(self.at.in_words())


class CaseTrial(Observer):
    """A subclass is one fault of the catalogue, and an instance is that fault in one run."""

    name: ClassVar[str]
    # A sentence, with {} for the message.
    what: ClassVar[str]
    # What an AF must do. Only a harmless fault has it: under that, the test must still pass.
    demand: ClassVar[str | None] = None

    def __init__(self, app: Application, case: Case) -> None:
        self.app = app
        self.case = case
        self.has_struck = False

    @classmethod
    def applies_to(cls, message: Message) -> bool:
        raise NotImplementedError

    @classmethod
    def trigger_among(cls, later: Sequence[Message]) -> MessageKey | None:
        """`later` are the messages that followed for the same API and UE."""
        return None

    def at_message(self, handling: Any, about: Any) -> None:
        """The case's own message has come."""
        raise NotImplementedError

    def at_later_message(self, key: MessageKey | None, handling: Any, about: Any) -> None:
        """A request to the PCF has no key."""

    def announce(self, about: Subject, body: Any = None, **details: Any) -> None:
        summary = f"explore: {self.case.in_words()}"
        details |= {"fault": self.case.name, "case": self.case.name}
        self.app.journal.add("fault", summary, about, None, body, details)

    def strike(self, about: Subject, body: Any = None, **details: Any) -> None:
        self.has_struck = True
        self.announce(about, body, **details)

    def set_off(self, action: Callable[[], Awaitable[None]], session_id: str) -> None:
        """Do it just after the present message, and let its callbacks reach the AF."""

        async def aftermath() -> None:
            await action()
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(CALLBACK_WAIT_SECONDS):
                    await self.app.store.commit()
                    await self.app.core.notifier.attempted(session_id)

        self.app.faults.aftermath = asyncio.create_task(aftermath())
