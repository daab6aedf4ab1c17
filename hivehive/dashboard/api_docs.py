"""The station's description of its own routes."""

import asyncio
from collections.abc import Callable, Sequence

from aiohttp import web

from hivehive.web.access import Access
from hivehive.web.openapi import openapi_document
from hivehive.web.peers import Peer
from hivehive.web.reference import CONTENT_SECURITY_POLICY, reference_page
from hivehive.web.routes import Route, RouteGroup, json_response, route


class ApiDocRoutes(RouteGroup):
    title = "API reference"

    def __init__(self, all_routes: Callable[[], Sequence[Route]]) -> None:
        self._all_routes = all_routes
        self._building = asyncio.Lock()
        self._built: tuple[dict[str, object], str] | None = None

    @route("GET", "/openapi.json", access=Access.PUBLIC)
    async def document(self, peer: Peer) -> web.Response:
        """Every route, as OpenAPI 3.1."""
        servers = {"servers": [{"url": peer.prefix}]} if peer.prefix else {}
        return json_response((await self._reference())[0] | servers)

    @route("GET", "/api/docs", access=Access.PUBLIC, gives_type="text/html")
    async def page(self, peer: Peer) -> web.Response:
        """Every route, as a page to read."""
        return web.Response(
            text=(await self._reference())[1].replace('href="/', f'href="{peer.prefix}/'),
            content_type="text/html",
            headers={"Content-Security-Policy": CONTENT_SECURITY_POLICY},
        )

    async def _reference(self) -> tuple[dict[str, object], str]:
        def build() -> tuple[dict[str, object], str]:
            document = openapi_document(self._all_routes())
            return document, reference_page(document)

        async with self._building:
            self._built = self._built or await asyncio.to_thread(build)
        return self._built
