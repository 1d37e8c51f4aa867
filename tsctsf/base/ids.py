"""The ids of resources and events."""

import uuid


def random_uuid() -> str:
    """A random UUID (version 4)."""
    return str(uuid.uuid4())
