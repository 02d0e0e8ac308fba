"""A service in this process that never warms up. It serves all that needs no kernel, and starts at once."""

import asyncio

import httpx
from tilecast.server.app import create_app  # This also runs on the releases, which have only this address.

from tests.release.interfaces import settings_class


def cold_service(root, store):
    """An HTTP client of it."""
    transport = httpx.ASGITransport(create_app(settings_class(root)(store=store)))

    async def answer(request):
        reply = await transport.handle_async_request(request)
        return httpx.Response(reply.status_code, headers=reply.headers, content=await reply.aread())

    blocking = httpx.MockTransport(lambda request: asyncio.run(answer(request)))
    return httpx.Client(base_url="http://127.0.0.1", transport=blocking, trust_env=False)
