"""The parts of a request that the runner fills in, because only it knows where it listens."""

import contextlib
from typing import Any

from tsctsf.declarations.catalogue import NEF, TSCTSF
from tsctsf.declarations.declaration import ApiDeclaration
from tsctsf.models.ts29571 import feature_mask, parse_features
from tsctsf.scenario.times import resolve_times


def fill_in(kind: str, body: Any, api: ApiDeclaration, callback: str, name: str) -> Any:
    """A key that the file gives is kept; outside a patch, null leaves it out."""
    if not isinstance(body, dict):
        return body
    subscription = {"notifUri": callback, "notifCorreId": name}
    if kind in ("retrieve", "extend") or not _has_callback(body, api):
        return body
    if api.callback_key == "webhook":
        given = body.get("webhook", {})
        webhook = {"notificationUrl": callback} | given if isinstance(given, dict) else given
        return _with({"webhook": callback}, body | {"webhook": webhook})
    if kind in ("subscribe", "delete"):
        return _with(subscription, body)
    if api.name == "tsctsf" and isinstance(body.get("evSubsc"), dict):
        merged = subscription | body["evSubsc"]
        body = body | {"evSubsc": merged if kind == "patch" else _with(subscription, merged)}
    own = {api.callback_key: callback} | (
        {api.correlation_key: name} if api.correlation_key else {}
    )
    return body if kind == "patch" else _with(own, body)


def api_of_planned(request: Any) -> ApiDeclaration:
    is_nef = isinstance(request, dict) and NEF.callback_key in request
    return NEF if is_nef else TSCTSF


def planned_request(request: Any, now: int) -> Any:
    """Nothing is ever sent to a plan's callback, so its request may leave that out."""
    filled = fill_in("create", request, api_of_planned(request), "http://af.invalid/plan", "plan")
    return resolve_times(filled, now)


def _has_callback(body: dict[str, Any], api: ApiDeclaration) -> bool:
    if api.callback_feature is None or api.callback_key in body:
        return True
    with contextlib.suppress(ValueError):
        features = parse_features(str(body.get("suppFeat") or ""))
        return bool(features & feature_mask(api.callback_feature))
    return False


def _with(defaults: dict[str, str], body: dict[str, Any]) -> dict[str, Any]:
    return {k: v for k, v in (defaults | body).items() if v is not None or k not in defaults}
