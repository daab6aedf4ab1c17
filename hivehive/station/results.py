from collections.abc import Sequence

from hivehive.cameras.feature import Cameras
from hivehive.core.services import Core
from hivehive.fleet.feature import Fleet
from hivehive.notebook.feature import Notebook
from hivehive.seasons.feature import Seasons
from hivehive.station.downloads import Downloads
from hivehive.station.export.camtrap.packages import Packages
from hivehive.station.export.camtrap.routes import CamtrapRoutes
from hivehive.station.report.reports import Reports
from hivehive.station.report.routes import ReportRoutes
from hivehive.web.feature import Feature
from hivehive.web.routes import RouteGroup
from hivehive.web.settings import AccessSettings


class Results(Feature):
    """What is made to be passed on: reports, time-lapses and Camtrap DP packages."""

    def __init__(
        self,
        core: Core,
        access: AccessSettings,
        fleet: Fleet,
        cameras: Cameras,
        seasons: Seasons,
        notebook: Notebook,
    ) -> None:
        reads_notes = notebook.engine.mode.reads
        self.reports = Reports(core, access, reads_notes, fleet.sites, cameras, seasons.almanac)
        self.packages = Packages(core, fleet.devices, cameras.photos)
        # Counted apart, so that visitors cannot keep an admin from fetching anything.
        self._routes = [
            ReportRoutes(self.reports, Downloads(core.counters)),
            CamtrapRoutes(self.packages, Downloads(core.counters)),
        ]

    def route_groups(self) -> Sequence[RouteGroup]:
        return self._routes
