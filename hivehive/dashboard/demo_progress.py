"""How far the demo has come with playing its past."""

import msgspec

from hivehive.web.access import Access
from hivehive.web.routes import RouteGroup, route


class DemoProgress(msgspec.Struct, rename="camel"):
    """In photos. `total` is 0 until they are counted."""

    is_filling: bool
    done: int = 0
    total: int = 0


class DemoRoutes(RouteGroup):
    title = "Dashboard"

    def __init__(self, progress: DemoProgress) -> None:
        self._progress = progress

    @route("GET", "/api/demo", access=Access.PUBLIC)
    async def progress(self) -> DemoProgress:
        """Whether the demo is still playing its past, and how far it has come."""
        return self._progress
