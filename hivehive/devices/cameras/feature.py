from collections.abc import Sequence

from hivehive.core.services import Core
from hivehive.devices.cameras.addresses import AllowedHosts
from hivehive.devices.cameras.client import CameraClient
from hivehive.devices.cameras.inbox import Inbox
from hivehive.devices.cameras.routes import SourceRoutes
from hivehive.devices.cameras.scheduler import Scheduler
from hivehive.devices.cameras.source import Sources
from hivehive.hotels.feature import Hotels
from hivehive.measurements.feature import Fleet
from hivehive.web.routes import Feature, RouteGroup
from hivehive.web.settings import AccessSettings

ASK_EVERY_S = 15
LOOK_IN_INBOX_EVERY_S = 15


class CameraSources(Feature):
    def __init__(self, core: Core, access: AccessSettings, fleet: Fleet, hotels: Hotels) -> None:
        allowed_hosts = AllowedHosts(access.trusted_networks, offline=core.station.offline)
        self._sources = sources = Sources(core, fleet.devices, hotels.register)
        self._client = client = CameraClient(
            core, hotels.settings.source_timeout_s, allowed_hosts, hotels.uploads, hotels.reader
        )
        self.scheduler = scheduler = Scheduler(core, fleet, hotels.register, sources, client)
        self.inbox = inbox = Inbox(core, hotels.register, sources, hotels.intake, hotels.queue)
        self._routes = SourceRoutes(core, hotels.register, sources, scheduler, client, inbox)
        core.jobs.every(ASK_EVERY_S, scheduler.ask_those_due)
        core.jobs.every(LOOK_IN_INBOX_EVERY_S, inbox.look)

    def route_groups(self) -> Sequence[RouteGroup]:
        return [self._routes]

    async def open(self) -> None:
        await self._sources.open()
        await self.inbox.open()
        self.scheduler.open()

    async def reload(self) -> None:
        """After a hotel has returned from the bin with its cameras."""
        await self._sources.open()

    async def close(self) -> None:
        await self.scheduler.close()
        self._client.close()
