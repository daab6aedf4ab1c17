import asyncio

from msgspec import UNSET

from hivehive.core.errors import HiveError, Invalid, NotFound
from hivehive.core.services import Core
from hivehive.devices.cameras import wire
from hivehive.devices.cameras.addresses import Attached
from hivehive.devices.cameras.attached import find_pi_cameras, find_webcams
from hivehive.devices.cameras.client import CameraClient
from hivehive.devices.cameras.inbox import Inbox
from hivehive.devices.cameras.scheduler import AROUND_MIDDAY, Scheduler
from hivehive.devices.cameras.source import Camera, Source, Sources
from hivehive.hotels.names import one_line
from hivehive.hotels.register import HotelRegister
from hivehive.measurements.wire import Done
from hivehive.web.routes import RouteGroup, route

FIRST_PHOTO_WAIT_S = 3


class SourceRoutes(RouteGroup):
    title = "Cameras that the station asks"

    def __init__(
        self,
        core: Core,
        register: HotelRegister,
        sources: Sources,
        scheduler: Scheduler,
        client: CameraClient,
        inbox: Inbox,
    ) -> None:
        self._clock, self._folder = core.clock, core.folder
        self._register = register
        self._sources = sources
        self._scheduler = scheduler
        self._client = client
        self._inbox = inbox

    @route("GET", "/api/sources")
    async def list_sources(self) -> wire.SourceList:
        """Every camera that the station asks for photos, and how that last went."""
        return wire.SourceList([self._view(source) for source in self._sources.all()])

    @route("POST", "/api/sources", status=201)
    async def add(self, body: wire.NewSource) -> wire.SourceView:
        """Add a camera and take its first photo. It is added even if that fails."""
        name, camera = one_line(body.name), self._checked(Camera(), body)
        hotel = self._register.named(body.module) if body.module else None
        if body.module and not hotel:
            raise NotFound("Module not found")
        module_id = hotel.id if hotel else None
        schedule = self._schedule(module_id, body.schedule or AROUND_MIDDAY)
        source = await self._sources.add(module_id, name, camera, schedule)
        await asyncio.wait([self._scheduler.ask(source)], timeout=FIRST_PHOTO_WAIT_S)
        return await self.read(source.id)

    @route("GET", "/api/sources/{source_id}")
    async def read(self, source_id: int) -> wire.SourceView:
        """One camera."""
        return self._view(self._sources.get(source_id))

    @route("PATCH", "/api/sources/{source_id}")
    async def change(self, source_id: int, body: wire.SourceChange) -> wire.SourceView:
        """Change what is given. An empty `schedule` is the default one."""
        source = self._sources.get(source_id)
        changes: dict[str, object] = {"camera": self._checked(source.camera, body)}
        if body.url is not UNSET:
            changes["largest_size"] = None
        if body.name is not UNSET:
            changes["name"] = one_line(body.name)
        if body.schedule is not UNSET:
            changes["schedule"] = self._schedule(source.module_id, body.schedule or AROUND_MIDDAY)
        return self._view(await self._sources.change(source_id, **changes))

    @route("DELETE", "/api/sources/{source_id}")
    async def delete(self, source_id: int) -> Done:
        """Stop asking a camera. Its hotel and photos stay."""
        await self._sources.remove(source_id)
        return Done("Source deleted")

    @route("POST", "/api/sources/{source_id}/capture", status=201)
    async def take_now(self, source_id: int) -> wire.Taken:
        """Take a photo now. A camera that gives none makes this a 424 that names the `cause`."""
        outcome = await asyncio.shield(self._scheduler.ask(self._sources.get(source_id)))
        if isinstance(outcome, HiveError):
            raise outcome
        return outcome

    @route("POST", "/api/sources/preview")
    async def preview_new(self, body: wire.CameraChange) -> wire.SourcePreview:
        """What a camera sees, with its holes. Nothing is stored."""
        return await self._client.preview(self._checked(Camera(), body))

    @route("POST", "/api/sources/{source_id}/preview")
    async def preview(self, source_id: int, body: wire.CameraChange) -> wire.SourcePreview:
        """What a source would see with these changes. Nothing is stored."""
        camera = self._checked(self._sources.get(source_id).camera, body)
        return await self._client.preview(camera)

    @route("GET", "/api/sources/found")
    async def found(self) -> wire.FoundCameras:
        """The Pi cameras and USB webcams on this computer."""
        webcams = [
            wire.FoundCamera(Attached("webcam", webcam.name).url, webcam.label)
            for webcam in await asyncio.to_thread(find_webcams)
        ]
        return wire.FoundCameras([*await find_pi_cameras(), *webcams])

    @route("GET", "/api/inboxes")
    async def inboxes(self) -> wire.InboxList:
        """Each hotel's inbox folder, and the files in it that were not taken."""
        return wire.InboxList(str(self._folder.root), await self._inbox.views())

    def _checked(self, camera: Camera, change: wire.CameraChange) -> Camera:
        changed = camera.changed(change)
        if changed.url != camera.url:
            self._client.check(changed)
        return changed

    def _schedule(self, module_id: str | None, cron: str) -> str:
        schedule = self._scheduler.schedule(module_id, " ".join(cron.split()))
        if not schedule.is_daylight(schedule.next_after(self._clock.now())):
            raise Invalid("That schedule names only times at night, when no photos are taken")
        return schedule.cron

    def _view(self, source: Source) -> wire.SourceView:
        camera, address = source.camera, source.camera.address
        return wire.SourceView(
            id=source.id,
            name=source.name,
            device_id=source.device_id,
            module_id=source.module_id,
            way=address.way,
            url=address.shown,
            username=camera.username,
            has_password=bool(camera.password),
            has_token=bool(camera.token),
            check_certificate=camera.check_certificate,
            focus_cm=camera.focus_cm,
            crop=camera.crop,
            schedule=source.schedule,
            is_taking=self._scheduler.is_taking(source),
            next_at=self._scheduler.plan(source).next_at,
            last_photo_at=source.last_photo_at,
            last_quality=source.last_quality,
            failure=source.failure,
            failures=source.failures,
            warning=source.warning,
        )
