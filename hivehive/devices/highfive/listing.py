"""The module list, encoded once for as long as it stays true."""

from datetime import datetime, timedelta
from typing import NamedTuple

import msgspec

from hivehive.core.clock import Clock, http_date, iso_bare, iso_millis
from hivehive.devices.highfive import wire
from hivehive.devices.highfive.heartbeats import Heartbeats
from hivehive.hotels.history.overview import Overview
from hivehive.hotels.modules import Modules, StoredModule
from hivehive.hotels.photos.photo_counts import PhotoCounts
from hivehive.measurements.devices import Device
from hivehive.measurements.feature import Fleet
from hivehive.measurements.wire import Location

# A camera's next turn can move without any version changing.
KEPT_FOR = timedelta(minutes=1)


class _Encoded(NamedTuple):
    sources: tuple[object, ...]
    made_at: datetime
    # When the first module goes offline by saying nothing.
    true_until: datetime
    body: bytes


class ModuleListing:
    def __init__(
        self,
        clock: Clock,
        fleet: Fleet,
        modules: Modules,
        photo_counts: PhotoCounts,
        heartbeats: Heartbeats,
        overview: Overview,
    ) -> None:
        self._clock = clock
        self._devices = fleet.devices
        self._sites = fleet.sites
        self._modules = modules
        self._photo_counts = photo_counts
        self._heartbeats = heartbeats
        self._overview = overview
        self._encoded: dict[bool, _Encoded] = {}

    def encoded(self, *, for_admin: bool) -> bytes:
        now, known = self._clock.now(), self._encoded.get(for_admin)
        parts = (self._devices, self._modules, self._photo_counts, self._overview)
        sources = (*[part.version for part in parts], *self._sites.all())
        if known and known.sources == sources and known.made_at <= now <= known.true_until:
            return known.body
        modules = self._modules.all()
        ends = (self._devices.online_until(device) for device, _ in modules)
        true_until = min([now + KEPT_FOR, *(end for end in ends if end and end >= now)])
        body = msgspec.json.encode([self.view(*module, for_admin=for_admin) for module in modules])
        self._encoded[for_admin] = _Encoded(sources, now, true_until, body)
        return body

    def view(self, device: Device, module: StoredModule, *, for_admin: bool) -> wire.Module:
        counted, beat = self._photo_counts.of(device.id), self._heartbeats.latest(device.id)
        latest = wire.LatestHeartbeat(iso_bare(beat.ts), *beat.reported()) if beat else None
        return wire.Module(
            id=device.id,
            name=device.name,
            display_name=device.display_name,
            location=self._location(device),
            status="online" if self._devices.status(device) == "online" else "offline",
            last_api_call=iso_millis(counted.last_received_at) if counted.last_received_at else "",
            battery_level=module.battery_level,
            first_online=iso_millis(_midnight(device.registered_at)),
            total_hatches=self._overview.counts(device.id).hatches,
            image_count=counted.photos,
            email=module.email if for_admin else None,
            updated_at=http_date(module.announced_at or device.registered_at),
            last_seen_at=iso_millis(device.last_seen) if device.last_seen else None,
            latest_heartbeat=latest,
        )

    def row(self, device: Device, module: StoredModule, *, for_admin: bool) -> wire.ModuleRow:
        counted, location = self._photo_counts.of(device.id), self._location(device)
        return wire.ModuleRow(
            id=device.id,
            name=device.name,
            display_name=device.display_name,
            lat=f"{location.lat:.2f}",
            lng=f"{location.lng:.2f}",
            first_online=http_date(_midnight(device.registered_at)),
            battery_level=module.battery_level,
            image_count=module.image_count,
            real_image_count=counted.photos,
            last_image_at=http_date(counted.last_received_at) if counted.last_received_at else None,
            email=module.email if for_admin else None,
            updated_at=http_date(module.announced_at or device.registered_at),
            last_seen_at=http_date(device.last_seen) if device.last_seen else None,
        )

    def _location(self, device: Device) -> Location:
        return Location(*(self._sites.position_of(device) or (0, 0)))


def _midnight(moment: datetime) -> datetime:
    return moment.replace(hour=0, minute=0, second=0, microsecond=0)
