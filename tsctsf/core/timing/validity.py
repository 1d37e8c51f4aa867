"""A configuration's tempValidity: it waits for its start, and its stop is a silent delete."""

from functools import cached_property
from typing import TypeVar

from tsctsf.core.timing.follower import Follower
from tsctsf.core.timing.members import Followed
from tsctsf.core.timing.terms import Terms


class Configuration(Followed, kw_only=True):
    started: bool = False

    @cached_property
    def terms(self) -> Terms:
        raise NotImplementedError

    @property
    def waiting(self) -> str | None:
        return None if self.started else "its startTime is still ahead"


C = TypeVar("C", bound=Configuration)


class ConfigurationService(Follower[C]):
    def begin(self, resource: C) -> None:
        """After a create or a PUT. One that moves the start ahead suspends the service."""
        resource.started = resource.terms.start <= self.clock.now()
        self._await_edge(resource)

    def wake(self, resource: C) -> None:
        now = self.clock.now()
        if now >= resource.terms.stop:
            self.note(resource, "the validity ends: it is deleted, without a word to its AF")
            self.remove(resource)
            return
        if not resource.started and now >= resource.terms.start:
            resource.started = True
            self.registry.save(resource)
            self.note(resource, "the validity starts")
            self.follow(resource, None)
        self._await_edge(resource)

    def _await_edge(self, resource: C) -> None:
        self.set_timer(resource, resource.terms.stop if resource.started else resource.terms.start)
