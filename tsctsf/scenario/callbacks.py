"""The parts of a request that the runner fills in, because only it knows where it listens."""

from typing import Any

from tsctsf.client.apis import AfApi


def fill_in(kind: str, body: Any, api: AfApi, callback: str, name: str) -> Any:
    """A key that the file gives is kept; outside a patch, null leaves it out."""
    if not isinstance(body, dict):
        return body
    subscription = {"notifUri": callback, "notifCorreId": name}
    if kind in ("subscribe", "delete"):
        return _with(subscription, body)
    if api.name == "tsctsf" and isinstance(body.get("evSubsc"), dict):
        merged = subscription | body["evSubsc"]
        body = body | {"evSubsc": merged if kind == "patch" else _with(subscription, merged)}
    return body if kind == "patch" else _with({api.callback_key: callback}, body)


def _with(defaults: dict[str, str], body: dict[str, Any]) -> dict[str, Any]:
    return {k: v for k, v in (defaults | body).items() if v is not None or k not in defaults}
