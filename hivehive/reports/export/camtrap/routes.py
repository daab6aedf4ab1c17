from aiohttp import web

from hivehive.reports.export.camtrap.packages import Packages
from hivehive.reports.export.camtrap.wire import PackageCheck, PackageQuery
from hivehive.web.routes import RouteGroup, route
from hivehive.web.streams import Downloads

ZIP = "application/zip"


class CamtrapRoutes(RouteGroup):
    title = "Exports"

    def __init__(self, packages: Packages, downloads: Downloads) -> None:
        self._packages = packages
        self._downloads = downloads

    @route("GET", "/api/exports/camtrap-dp")
    async def check(self, query: PackageQuery) -> PackageCheck:
        """What a Camtrap DP package would hold, and what it would lack."""
        return await self._packages.check(query)

    @route("GET", "/api/exports/camtrap-dp.zip", gives_type=ZIP)
    async def package(self, request: web.Request, query: PackageQuery) -> web.StreamResponse:
        """The hotels, their photos and what was read in them, as Camtrap DP 1.0.2."""
        chunks = self._packages.zip(query)
        return await self._downloads.send(request, "camtrap-dp.zip", ZIP, chunks)
