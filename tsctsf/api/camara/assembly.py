"""Builds the handlers of CAMARA's APIs."""

from tsctsf.api.api_parts import ApiParts
from tsctsf.api.camara.assignments import Assignments
from tsctsf.api.camara.conventions import Access
from tsctsf.api.camara.profiles import ProfileCatalogue
from tsctsf.api.camara.sessions import QodSessions, QodSessionsV0, QodSessionsV011
from tsctsf.api.exchange import Api
from tsctsf.core.camara.lifecycle import Lifecycle


def build(parts: ApiParts) -> list[Api]:
    lifecycle = Lifecycle(parts.qos, parts.settings.camara, parts.clock, parts.journal, parts.tasks)
    parts.parts.add(lifecycle)
    access = Access(parts.bearer, parts.settings)
    profiles = ProfileCatalogue(lifecycle.qos.network, access)
    return [
        QodSessions(lifecycle, access).api(),
        profiles.api("1"),
        Assignments(lifecycle, access).api(),
        QodSessionsV0(lifecycle, access).api(),
        profiles.api_v0(),
        QodSessionsV011(lifecycle, access).api(),
        profiles.api("0.11"),
    ]
