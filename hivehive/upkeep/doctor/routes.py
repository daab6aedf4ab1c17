import asyncio

from hivehive.upkeep.doctor.examination import Examination
from hivehive.upkeep.doctor.wire import Findings
from hivehive.web.routes import RouteGroup, route


class DoctorRoutes(RouteGroup):
    title = "Doctor"

    def __init__(self, examination: Examination) -> None:
        self._examination = examination
        self._one_at_a_time = asyncio.Lock()

    @route("GET", "/api/doctor")
    async def doctor(self) -> Findings:
        """Check the station and say what to do. It reads the whole database."""
        async with self._one_at_a_time:
            return Findings(await self._examination.findings())
