"""The least that an aiohttp and msgspec server can do with a create: decode it and echo it."""

import sys

import msgspec
from aiohttp import web

from tsctsf.models.ts29565 import TscAppSessionContextData

DECODER = msgspec.json.Decoder(TscAppSessionContextData)


async def echo(request):
    body = msgspec.json.encode(DECODER.decode(await request.read()))
    return web.Response(status=201, body=body, content_type="application/json")


if __name__ == "__main__":
    app = web.Application()
    app.router.add_post("/ntsctsf-qos-tscai/v1/tsc-app-sessions", echo)
    web.run_app(app, host="127.0.0.1", port=int(sys.argv[1]), access_log=None, print=None)
