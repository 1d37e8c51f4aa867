"""Calls to the control API."""

import ssl
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Any, NamedTuple, Protocol
from urllib.parse import quote

import aiohttp
import msgspec
from yarl import URL

from tsctsf.base.errors import UserError

Json = dict[str, Any]

# An advance answers only after its deliveries, and a fault may hold a request for ten minutes.
TIMEOUT = aiohttp.ClientTimeout(sock_connect=10, sock_read=660)


class Address(NamedTuple):
    """Where a simulator is, and what opens it."""

    url: str
    control_token: str | None = None
    access_token: str | None = None
    tls: ssl.SSLContext | bool = True


class Declared(Protocol):
    """An operation of the control API."""

    @property
    def method(self) -> str: ...
    @property
    def path(self) -> str: ...


class Content(Protocol):
    async def read(self, n: int = -1, /) -> bytes: ...


class ControlAnswer(NamedTuple):
    status: int
    content: Content


class Unreachable(UserError):
    pass


class Refused(UserError):
    def __init__(self, status: int, detail: str) -> None:
        super().__init__(detail)
        self.status = status


def segment(name: str) -> str:
    """A user's text as one segment of a path."""
    return quote(name, safe="")


class Control:
    def __init__(self, address: Address) -> None:
        self.address = address
        self._http: aiohttp.ClientSession | None = None

    async def close(self) -> None:
        if self._http:
            await self._http.close()

    async def call(self, method: str, path: str, body: object = None, **query: Any) -> Any:
        async with self.open(method, path, body, **query) as response:
            content = await response.content.read()
        try:
            return msgspec.json.decode(content) if content else None
        except msgspec.DecodeError:
            raise self._foreign(response.status) from None

    async def perform(self, operation: Declared, body: object = None, **variables: str) -> Any:
        """Call a declared operation. `variables` fill its path."""
        path = operation.path.format_map({name: segment(text) for name, text in variables.items()})
        return await self.call(operation.method, path, body)

    async def find(self, path: str) -> Any:
        """GET, with None for 404."""
        try:
            return await self.call("GET", path)
        except Refused as refusal:
            if refusal.status != 404:
                raise
            return None

    async def items(self, path: str, **query: Any) -> list[Json]:
        page = await self.call("GET", path, limit=1000, **query)
        items: list[Json] = page["items"]
        while page["next"]:
            page = await self.call("GET", f"{path}?{page['next'].partition('?')[2]}")
            items += page["items"]
        return items

    async def advance(self, seconds: float) -> None:
        await self.call("POST", "/clock/advance", {"seconds": seconds})

    async def settle(self) -> None:
        """Wait for the deliveries that are under way."""
        await self.advance(0)

    @asynccontextmanager
    async def open(
        self, method: str, path: str, body: object = None, **query: Any
    ) -> AsyncIterator[ControlAnswer]:
        url = URL(f"{self.address.url}/sim/v1{path}", encoded=True)
        if params := {name: value for name, value in query.items() if value is not None}:
            url = url.extend_query(params)
        data = None if body is None else msgspec.json.encode(body)
        headers = {"Content-Type": "application/json"}
        if token := self.address.control_token:
            headers["Authorization"] = f"Bearer {token}"
        async with self._send(method, url, headers, data) as response:
            if response.status >= 300:
                raise await self._refusal(response)
            yield response

    @asynccontextmanager
    async def _send(
        self, method: str, url: URL, headers: dict[str, str], data: bytes | None
    ) -> AsyncIterator[ControlAnswer]:
        self._http = self._http or aiohttp.ClientSession(
            connector=aiohttp.TCPConnector(ssl=self.address.tls), timeout=TIMEOUT
        )
        try:
            async with self._http.request(
                method, url, data=data, headers=headers, allow_redirects=False
            ) as response:
                yield ControlAnswer(response.status, response.content)
        except aiohttp.ClientError as error:
            cause = getattr(error, "os_error", None) or error
            raise Unreachable(f"no simulator answers at {self.address.url}: {cause}") from None

    async def _refusal(self, response: ControlAnswer) -> UserError:
        try:
            problem = msgspec.json.decode(await response.content.read())
            return Refused(response.status, str(problem["detail"]))
        except (msgspec.DecodeError, KeyError, TypeError):
            return self._foreign(response.status)

    def _foreign(self, status: int) -> UserError:
        return Unreachable(f"{self.address.url} answers {status}, but not as a tsctsf simulator")
