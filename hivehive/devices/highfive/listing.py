"""Hotels with their cameras, as the modules of the contract."""

from datetime import datetime

from hivehive.core.clock import http_date, iso_bare, iso_millis
from hivehive.devices.highfive import wire
from hivehive.devices.highfive.cameras import Camera, Cameras
from hivehive.devices.highfive.heartbeats import Heartbeats
from hivehive.hotels.feature import Hotels
from hivehive.hotels.history.seasons import NestCounts
from hivehive.hotels.photos.captures import PhotoCount
from hivehive.hotels.register import Hotel
from hivehive.measurements.sites import Location, Sites


class ModuleListing:
    def __init__(
        self,
        sites: Sites,
        hotels: Hotels,
        cameras: Cameras,
        heartbeats: Heartbeats,
    ) -> None:
        self._sites = sites
        self._hotels = hotels.register
        self._cameras = cameras
        self._photo_counts, self._nest_counts = hotels.photo_counts, hotels.nest_counts
        self._heartbeats = heartbeats

    async def view(self, hotel: Hotel, *, for_admin: bool) -> wire.Module:
        counted = (await self._photo_counts()).get(hotel.id, PhotoCount())
        nests = (await self._nest_counts()).get(hotel.id, NestCounts())
        beat = self._heartbeats.latest(hotel.id)
        latest = wire.LatestHeartbeat(iso_bare(beat.ts), *beat.reported()) if beat else None
        camera = self._cameras.find(hotel.id) or Camera(hotel.id)
        is_online, last_seen = self._hotels.is_online(hotel), self._hotels.last_seen(hotel)
        return wire.Module(
            id=hotel.id,
            name=hotel.name,
            display_name=hotel.display_name,
            location=self._location(hotel),
            status="unknown" if is_online is None else "online" if is_online else "offline",
            last_api_call=iso_millis(counted.last_received_at) if counted.last_received_at else "",
            battery_level=camera.battery_level,
            first_online=iso_millis(_midnight(hotel.registered_at)),
            total_hatches=nests.hatches,
            image_count=counted.photos,
            email=camera.email if for_admin else None,
            updated_at=http_date(camera.announced_at or hotel.registered_at),
            last_seen_at=iso_millis(last_seen) if last_seen else None,
            latest_heartbeat=latest,
        )

    async def row(self, hotel: Hotel, *, for_admin: bool) -> wire.ModuleRow:
        counted = (await self._photo_counts()).get(hotel.id, PhotoCount())
        location = self._location(hotel)
        camera = self._cameras.find(hotel.id) or Camera(hotel.id)
        last_seen = self._hotels.last_seen(hotel)
        return wire.ModuleRow(
            id=hotel.id,
            name=hotel.name,
            display_name=hotel.display_name,
            lat=f"{location.lat:.2f}",
            lng=f"{location.lng:.2f}",
            first_online=http_date(_midnight(hotel.registered_at)),
            battery_level=camera.battery_level,
            image_count=hotel.image_count,
            real_image_count=counted.photos,
            last_image_at=http_date(counted.last_received_at) if counted.last_received_at else None,
            email=camera.email if for_admin else None,
            updated_at=http_date(camera.announced_at or hotel.registered_at),
            last_seen_at=http_date(last_seen) if last_seen else None,
        )

    def _location(self, hotel: Hotel) -> Location:
        return Location(*(self._sites.position_of(hotel) or (0, 0)))


def _midnight(moment: datetime) -> datetime:
    return moment.replace(hour=0, minute=0, second=0, microsecond=0)
