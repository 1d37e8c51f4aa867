"""What an API is built from. Its declaration names the function that does so."""

from typing import NamedTuple

from tsctsf.api.oauth2.bearer import BearerCheck
from tsctsf.base.clock import Clock
from tsctsf.base.parts import Parts
from tsctsf.base.tasks import Tasks
from tsctsf.config.settings import Settings
from tsctsf.core.outgoing import Outgoing
from tsctsf.core.qos.service import QosService
from tsctsf.core.resources import Registry
from tsctsf.journal.entries import Journal
from tsctsf.network.model import Network
from tsctsf.store.store import Store


class ApiParts(NamedTuple):
    settings: Settings
    # A service with state is added here, so that it is restored, reset and stopped.
    parts: Parts
    store: Store
    clock: Clock
    journal: Journal
    tasks: Tasks
    network: Network
    registry: Registry
    outgoing: Outgoing
    qos: QosService
    bearer: BearerCheck
