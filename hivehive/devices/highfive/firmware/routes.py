import asyncio

import msgspec
from aiohttp import web

from hivehive.core.clock import Clock
from hivehive.core.errors import Invalid
from hivehive.devices.highfive.firmware.images import MAX_APP_BYTES, MAX_MERGED_BYTES
from hivehive.devices.highfive.firmware.releases import FirmwareManifest, Release, Releases
from hivehive.hotels.upload_form import MULTIPART_ERRORS
from hivehive.web.access import Access
from hivehive.web.body import decode_texts, too_large
from hivehive.web.routes import RouteGroup, route

MAX_FORM_BYTES = MAX_MERGED_BYTES + MAX_APP_BYTES + 64 * 1024
_BINARY = "application/octet-stream"


class FirmwareForm(msgspec.Struct):
    """Without `app`, the application is cut out of the merged image."""

    version: str
    sequence: int
    merged: bytes
    app: bytes | None = None
    allow_downgrade: bool = False


class Published(msgspec.Struct):
    manifest: FirmwareManifest | None


class FirmwareRoutes(RouteGroup):
    title = "Firmware"

    def __init__(self, releases: Releases, clock: Clock) -> None:
        self._releases = releases
        self._clock = clock

    @route("GET", "/firmware.json", access=Access.OPEN)
    async def manifest(self) -> FirmwareManifest:
        """What is published; 404 until something is."""
        return await asyncio.to_thread(self._releases.current)

    @route("GET", "/firmware.bin", access=Access.OPEN, gives_type=_BINARY)
    async def merged(self) -> web.FileResponse:
        """The whole flash image, for a blank camera."""
        return self._download((await self.manifest()).md5)

    @route("GET", "/firmware.app.bin", access=Access.OPEN, gives_type=_BINARY)
    async def app(self) -> web.FileResponse:
        """The application alone, for an update over the air."""
        return self._download((await self.manifest()).app_md5)

    @route("GET", "/api/admin/firmware")
    async def published(self) -> Published:
        """What is published, or null."""
        return Published(await asyncio.to_thread(self._releases.find))

    @route(
        "POST",
        "/api/admin/firmware",
        status=201,
        max_body=MAX_FORM_BYTES,
        takes=FirmwareForm,
        takes_type="multipart/form-data",
    )
    async def publish(self, request: web.Request) -> FirmwareManifest:
        """Check a build and publish it."""
        try:
            form = await request.clone(client_max_size=MAX_FORM_BYTES).post()
        except web.HTTPRequestEntityTooLarge:
            raise too_large(MAX_FORM_BYTES) from None
        except MULTIPART_ERRORS:
            raise Invalid("The body is not a valid multipart form") from None
        release = decode_texts({k: v for k, v in form.items() if isinstance(v, str)}, Release)
        files = {k: v.file for k, v in form.items() if isinstance(v, web.FileField)}
        if "merged" not in files:
            raise Invalid("Send the merged image as the file `merged`")

        def publish() -> FirmwareManifest:
            app = files["app"].read() if "app" in files else None
            return self._releases.publish(release, files["merged"].read(), app, self._clock.now())

        return await asyncio.to_thread(publish)

    @route("DELETE", "/api/admin/firmware", status=204)
    async def withdraw(self) -> None:
        """Stop offering any firmware. Cameras keep what they have."""
        await asyncio.to_thread(self._releases.withdraw)

    def _download(self, md5: str) -> web.FileResponse:
        return web.FileResponse(self._releases.image(md5), headers={"Content-Type": _BINARY})
