"""The ids of resources and events."""

import os


def random_uuid() -> str:
    """Of version 4. `uuid.uuid4` would add 2% to the cost of a create."""
    digits = os.urandom(16).hex()
    version, variant = "4", "89ab"[int(digits[16], 16) % 4]
    middle = f"{digits[8:12]}-{version}{digits[13:16]}-{variant}{digits[17:20]}"
    return f"{digits[:8]}-{middle}-{digits[20:]}"
