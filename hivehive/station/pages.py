from hivehive.web.routes import RouteGroup
from hivehive.web.settings import DashboardSettings


class PageRoutes(RouteGroup):
    title = "Dashboard"

    def __init__(self, settings: DashboardSettings) -> None:
        self._settings = settings
