"""An NRF's signing key."""

import time

import jwt
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import rsa

KEY = rsa.generate_private_key(65537, 2048)
PUBLIC_PEM = KEY.public_key().public_bytes(
    serialization.Encoding.PEM, serialization.PublicFormat.SubjectPublicKeyInfo
)


def checking_tokens(folder):
    """The setting that makes a simulator check tokens against the key."""
    (folder / "nrf.pem").write_bytes(PUBLIC_PEM)
    return {"publicKey": str(folder / "nrf.pem")}


def bearer(algorithm="RS256", key=KEY, **changes):
    usual = {"iss": "nrf", "sub": "plc", "aud": "TSCTSF", "scope": "other ntsctsf-qos-tscai"}
    claims = usual | {"exp": int(time.time()) + 3600} | changes
    claims = {name: value for name, value in claims.items() if value is not None}
    return {"Authorization": f"Bearer {jwt.encode(claims, key, algorithm)}"}
