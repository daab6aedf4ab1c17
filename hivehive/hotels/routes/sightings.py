from hivehive.hotels.modules import KIND
from hivehive.hotels.sightings import Sightings
from hivehive.hotels.wire.sightings import HotelSighting, HotelSightings
from hivehive.measurements.devices import Devices
from hivehive.web.access import Access
from hivehive.web.routes import RouteGroup, route


class SightingRoutes(RouteGroup):
    title = "Photos"

    def __init__(self, devices: Devices, sightings: Sightings) -> None:
        self._devices = devices
        self._sightings = sightings

    @route("GET", "/api/sightings", access=Access.PUBLIC)
    async def sightings(self) -> HotelSightings:
        """When each hotel was last seen in a photo that is fit to be read."""
        await self._sightings.catch_up()
        seen = self._sightings
        return HotelSightings(
            [
                HotelSighting(hotel.id, seen.of(hotel.id).last_clear_at, seen.is_overdue(hotel))
                for hotel in self._devices.all(KIND)
            ]
        )
