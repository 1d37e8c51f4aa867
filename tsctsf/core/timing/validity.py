"""A configuration's tempValidity: it waits for its start, and its stop is a silent delete."""

from functools import cached_property
from typing import TypeVar

from tsctsf.core.timing.members import TimeResource
from tsctsf.core.timing.requirements import TimeRequirements
from tsctsf.core.timing.service import TimeService


class Configuration(TimeResource, kw_only=True):
    started: bool = False

    @cached_property
    def requirements(self) -> TimeRequirements:
        raise NotImplementedError

    @property
    def waiting(self) -> str | None:
        return None if self.started else "its startTime is still ahead"


C = TypeVar("C", bound=Configuration)


class ConfigurationService(TimeService[C]):
    def begin(self, resource: C) -> None:
        """Called after a create or a PUT. A start in the future suspends the service."""
        resource.started = resource.requirements.start <= self.clock.now()
        self._await_start_or_stop(resource)

    def wake(self, resource: C) -> None:
        now = self.clock.now()
        if now >= resource.requirements.stop:
            self.note(resource, "the validity ends: it is deleted, and its AF is not notified")
            self.remove(resource)
            return
        if not resource.started and now >= resource.requirements.start:
            resource.started = True
            self.registry.save(resource)
            self.note(resource, "the validity starts")
            self.follow_all(resource)
        self._await_start_or_stop(resource)

    def _await_start_or_stop(self, resource: C) -> None:
        self.set_timer(
            resource,
            resource.requirements.stop if resource.started else resource.requirements.start,
        )
