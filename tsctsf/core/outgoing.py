"""A resource's notifications to its AF."""

from collections.abc import Callable, Coroutine
from typing import Any, NamedTuple

import msgspec

from tsctsf.base.tasks import Tasks
from tsctsf.core.resources import Registry, Resource
from tsctsf.models.ts29122_common import TEST_NOTIFICATION, TestNotification
from tsctsf.notify.outbox import Envelope, Notification, Outbox


class Callback(NamedTuple):
    uri: str
    body: object
    # For the 3gpp-Sbi-Callback header.
    name: str | None = None
    # For the journal and for faults, where the API has words of its own for the events.
    label: str | None = None
    envelope: Envelope | None = None


class Outgoing:
    def __init__(
        self,
        registry: Registry,
        outbox: Outbox,
        hang_up: Callable[[str], Coroutine[Any, Any, None]],
        tasks: Tasks,
    ) -> None:
        self._registry = registry
        self._outbox = outbox
        self._hang_up = hang_up
        self._tasks = tasks

    def send(
        self,
        resource: Resource,
        callback: Callback,
        label: str,
        ue: str | None = None,
        operation: str = "notify",
    ) -> None:
        """The notification is stored in the same transaction as the change that caused it."""
        if resource.sink_is_gone:
            return
        if resource.websocket:
            resource.last_sequence = (resource.last_sequence + 1) % 2**32
            self._registry.save(resource)
        self._outbox.add(
            Notification(
                session_id=resource.session_id,
                api=resource.api,
                af_id=resource.af_id,
                ue=ue or resource.ue,
                operation=operation,
                label=callback.label or label,
                uri=resource.websocket or callback.uri,
                body=msgspec.Raw(msgspec.json.encode(callback.body)),
                callback_name=callback.name,
                http2=resource.http2,
                envelope=callback.envelope,
                sequence=resource.last_sequence if resource.websocket else None,
            )
        )

    def send_test(self, resource: Resource, destination: str) -> None:
        """Send the test notification of TS 29.122 5.2.5.3."""
        callback = Callback(destination, TestNotification(resource.location))
        self.send(resource, callback, TEST_NOTIFICATION)

    def end(self, resource: Resource) -> None:
        """Close the WebSocket of a resource that has been removed, if it has one."""
        if resource.websocket:
            self._tasks.spawn(self._hang_up(resource.session_id))
