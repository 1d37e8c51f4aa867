"""The container's health check: whether the simulator that these settings start is alive."""

import http.client
import os
import socket
import sys
from pathlib import Path

from tsctsf.base.errors import UserError
from tsctsf.config.settings import WILDCARD_HOSTS, Settings
from tsctsf.config.sources import load_settings
from tsctsf.sbi.tls import client_context

_TIMEOUT_SECONDS = 3


def is_alive(settings: Settings) -> bool:
    host, port, tls = WILDCARD_HOSTS.get(settings.host, settings.host), settings.port, settings.tls
    if tls.client_ca:
        # The simulator need not hold a certificate that it would accept itself.
        socket.create_connection((host, port), _TIMEOUT_SECONDS).close()
        return True
    connection = http.client.HTTPConnection(host, port, _TIMEOUT_SECONDS)
    if tls.cert:
        trust = client_context(tls, verify=False)
        connection = http.client.HTTPSConnection(
            host, port, timeout=_TIMEOUT_SECONDS, context=trust
        )
    connection.request("GET", "/healthz")
    return connection.getresponse().status == 200


if __name__ == "__main__":
    config = os.environ.get("TSCTSF_CONFIG")
    try:
        sys.exit(not is_alive(load_settings(Path(config) if config else None, os.environ, {})))
    except (OSError, UserError, http.client.HTTPException) as error:
        sys.exit(f"tsctsf is not answering: {error}")
