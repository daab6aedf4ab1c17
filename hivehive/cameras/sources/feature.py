from collections.abc import Sequence

from hivehive.cameras.feature import Cameras
from hivehive.cameras.sources.allowed_hosts import AllowedHosts
from hivehive.cameras.sources.inbox import Inbox
from hivehive.cameras.sources.photographer import Photographer
from hivehive.cameras.sources.routes import SourceRoutes
from hivehive.cameras.sources.scheduler import Scheduler
from hivehive.cameras.sources.source import Sources
from hivehive.core.services import Core
from hivehive.fleet.feature import Fleet
from hivehive.nests.feature import Nests
from hivehive.web.feature import Feature
from hivehive.web.routes import RouteGroup
from hivehive.web.settings import AccessSettings

ASK_EVERY_S = 15
LOOK_IN_INBOX_EVERY_S = 15


class CameraSources(Feature):
    def __init__(
        self, core: Core, access: AccessSettings, fleet: Fleet, nests: Nests, cameras: Cameras
    ) -> None:
        allowed_hosts = AllowedHosts(access.trusted_networks, offline=core.station.offline)
        self._sources = sources = Sources(core.store, cameras.modules)
        self._photographer = photographer = Photographer(
            core, cameras.settings.source_timeout_s, allowed_hosts, cameras.uploads, nests.analyser
        )
        self.scheduler = scheduler = Scheduler(core, fleet, sources, photographer)
        self.inbox = inbox = Inbox(core, cameras.modules, cameras.intake, cameras.backlog)
        self._routes = SourceRoutes(core, cameras.modules, sources, scheduler, photographer, inbox)
        fleet.devices.on_remove(sources.remove_of)
        core.jobs.every(ASK_EVERY_S, scheduler.ask_those_due)
        core.jobs.every(LOOK_IN_INBOX_EVERY_S, inbox.look)

    def route_groups(self) -> Sequence[RouteGroup]:
        return [self._routes]

    async def open(self) -> None:
        await self._sources.open()
        await self.inbox.open()
        self.scheduler.open()

    async def close(self) -> None:
        await self.scheduler.close()
        self._photographer.close()
