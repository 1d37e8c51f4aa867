"""Builds the handlers of CAMARA's APIs."""

from tsctsf.api.camara.assignments import Assignments
from tsctsf.api.camara.conventions import Access
from tsctsf.api.camara.profiles import ProfileCatalogue
from tsctsf.api.camara.sessions import QodSessions, QodSessionsV0
from tsctsf.api.exchange import Api
from tsctsf.core.camara.lifecycle import Lifecycle


def camara_apis(lifecycle: Lifecycle, access: Access) -> list[Api]:
    profiles = ProfileCatalogue(lifecycle.qos.network, access)
    return [
        QodSessions(lifecycle, access).api(),
        profiles.api(),
        Assignments(lifecycle, access).api(),
        QodSessionsV0(lifecycle, access).api(),
        profiles.api_v0(),
    ]
