"""The rules of HTTP that every API shares (TS 29.500 5.2.7.2)."""

import asyncio
import re
from functools import lru_cache

import msgspec
from aiohttp import web
from aiohttp.http import HttpProcessingError

from tsctsf.base.errors import Problem, invalid
from tsctsf.documents.json_body import without_bom
from tsctsf.models.base import MAX_TEXT
from tsctsf.sbi.server import MAX_BODY_BYTES

JSON = "application/json"
MERGE_PATCH = "application/merge-patch+json"
JSON_PATCH = "application/json-patch+json"
FORM = "application/x-www-form-urlencoded"

_ZERO_QUALITY = re.compile(r";\s*q=0(\.0*)?\s*(;|$)")
_JSON_HEADERS = {"Content-Type": JSON}


def json_response(body: object, status: int = 200, location: str | None = None) -> web.Response:
    if body is None:
        return web.Response(status=status, headers={"Location": location} if location else None)
    content = body if isinstance(body, bytes) else msgspec.json.encode(body)
    headers = {"Content-Type": JSON, "Location": location} if location else _JSON_HEADERS
    return web.Response(status=status, body=content, headers=headers)


def require_acceptable(accept: str) -> None:
    if not _accepts_json(accept):
        raise invalid("UNSPECIFIED_MSG_FAILURE", "header Accept", f"must allow {JSON}", 406)


@lru_cache(maxsize=64)
def _accepts_json(accept: str) -> bool:
    ranges = {each.partition(";")[0].strip(): each for each in accept.lower().split(",")}
    # The most specific range decides (RFC 9110 12.5.1).
    closest = next((ranges[r] for r in (JSON, "application/*", "*/*") if r in ranges), None)
    return closest is not None and not _ZERO_QUALITY.search(closest)


def media_type_of(request: web.Request) -> str:
    return request.headers.get("Content-Type", "").partition(";")[0].strip().lower()


async def read_body(
    request: web.Request, media_types: tuple[str, ...], timeout: float, *, optional: bool = False
) -> bytes:
    """The body, with no byte-order mark. For PATCH, only the first media type is the right one."""
    content = request.content
    if content.is_eof() and not content.exception():
        body = content.read_nowait()
    else:
        body = await _receive(request, timeout)
    if len(body) > MAX_BODY_BYTES:
        raise _too_large()
    if optional and not body:
        return b""
    if media_type_of(request) not in media_types:
        right = media_types[:1] if request.method == "PATCH" else media_types
        reason = f"must be {' or '.join(right)}"
        problem = invalid("UNSUPPORTED_MEDIA_TYPE", "header Content-Type", reason, 415)
        if request.method == "PATCH":
            problem.headers["Accept-Patch"] = right[0]
        raise problem
    if request.headers.get("Content-Encoding", "identity").lower() != "identity":
        problem = invalid("UNSUPPORTED_MEDIA_TYPE", "header Content-Encoding", "is refused", 415)
        problem.headers["Accept-Encoding"] = "identity"
        raise problem
    return without_bom(body)


async def _receive(request: web.Request, timeout: float) -> bytes:
    """Stops once it has more than the limit."""
    if (request.content_length or 0) > MAX_BODY_BYTES:
        raise _too_large()
    chunks, size = [], 0
    try:
        async with asyncio.timeout(timeout):
            while size <= MAX_BODY_BYTES and (chunk := await request.content.readany()):
                chunks.append(chunk)
                size += len(chunk)
    except TimeoutError:
        detail = f"the body did not arrive within {timeout:g} s"
        raise Problem(408, "TIMED_OUT_REQUEST", detail) from None
    except (ConnectionError, HttpProcessingError, web.RequestPayloadError):
        raise Problem(400, "INVALID_MSG_FORMAT", "the body broke off") from None
    return b"".join(chunks)


def unread_body(request: web.Request) -> bytes | None:
    """Of a request that is answered without it. None if it is not all here."""
    content = request.content
    if not request.body_exists:
        return b""
    if content.is_eof() and not content.exception():
        return content.read_nowait() or None
    return None


def _too_large() -> Problem:
    return Problem(413, "PAYLOAD_TOO_LARGE", f"the body is over {MAX_BODY_BYTES} bytes")


def client_has_left(request: web.Request) -> bool:
    transport = request.transport
    return transport is None or transport.is_closing()


def path_part(request: web.Request, name: str) -> str:
    return require_text(request.match_info[name], f"{{{name}}}", "MANDATORY_IE_INCORRECT")


def require_text(value: str, param: str, cause: str) -> str:
    if len(value) > MAX_TEXT or not _is_unicode(value):
        raise invalid(cause, param, "is too long or is not UTF-8")
    return value


def _is_unicode(text: str) -> bool:
    return text.isascii() or text.encode(errors="replace").decode() == text


def printable_target(request: web.Request) -> str:
    """The path and query, fit for JSON even if they were not UTF-8."""
    target = request.raw_path
    return target if target.isascii() else target.encode(errors="replace").decode()
