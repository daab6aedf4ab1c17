"""The routes that all kinds of device share, and those of sites.

A hotel is not in the device list. But it has a place and measurements too, and a HighFive camera
has its hotel's id, so wherever a path here holds the id of a hotel, the hotel is meant.
"""

from datetime import UTC, datetime, timedelta

import msgspec
from aiohttp import web
from msgspec import UNSET

from hivehive.core.db import Tx
from hivehive.core.errors import Invalid, NotFound
from hivehive.core.services import Core
from hivehive.core.wording import Message
from hivehive.hotels.edits import Signature
from hivehive.hotels.feature import Hotels
from hivehive.hotels.register import Hotel
from hivehive.measurements import wire
from hivehive.measurements.devices import Device
from hivehive.measurements.feature import Fleet
from hivehive.measurements.measurements import Buckets, Measurement
from hivehive.measurements.sites import Location, Position, Site, rounded_position
from hivehive.measurements.waiting import WaitingDevice, WaitingDevices
from hivehive.vision.errors import VisionError
from hivehive.web.access import Access, Caller
from hivehive.web.routes import RouteGroup, route

CHART_BUCKETS = 500
_STEPS_S = (60, 300, 900, 1800, 3600, 3 * 3600, 6 * 3600, 86400, 7 * 86400, 366 * 86400)
_EARLIEST, _LATEST = datetime(1900, 1, 1, tzinfo=UTC), datetime(2200, 1, 1, tzinfo=UTC)


class FleetRoutes(RouteGroup):
    title = "Devices, sites and measurements"

    def __init__(self, core: Core, fleet: Fleet, hotels: Hotels) -> None:
        self._store, self._clock = core.store, core.clock
        self._devices, self._sites = fleet.devices, fleet.sites
        self._measurements, self._refusals = fleet.measurements, fleet.refusals
        self._hotels, self._register = hotels, hotels.register

    @route("GET", "/api/devices", access=Access.PUBLIC)
    async def list_devices(self, caller: Caller) -> wire.DeviceList:
        """Devices of every kind. Without a login, cameras only. Hotels are in `/api/hotels`."""
        unseen = await self._hotels.clear_photos.overdue()
        views = [await self._view(device, caller, unseen) for device in self._visible(caller)]
        return wire.DeviceList(sorted(views, key=lambda d: (d.kind, d.label.casefold(), d.id)))

    @route("GET", "/api/devices/{device_id}", access=Access.PUBLIC)
    async def read_device(self, device_id: str, caller: Caller) -> wire.DeviceView:
        """One device. A hotel without a HighFive camera comes as the kind `hotel`."""
        unseen = await self._hotels.clear_photos.overdue()
        subject = self._get(device_id, caller)
        if isinstance(subject, Hotel):
            return self._hotel_view(subject)
        return await self._view(subject, caller, unseen)

    @route("PATCH", "/api/devices/{device_id}")
    async def change_device(
        self, device_id: str, body: wire.DeviceChange, caller: Caller
    ) -> wire.DeviceView:
        """Rename a device, place it at a site or correct its location. Its history stays.

        A camera stands where its hotel does, so placing it places the hotel.
        """
        subject = self._get(device_id, caller)
        hotel_id = subject.id if isinstance(subject, Hotel) else subject.hotel_id

        def change(tx: Tx) -> None:
            if body.display_name is not UNSET:
                is_hotel = hotel_id == device_id
                rename = self._register.set_display_name if is_hotel else self._devices.rename
                rename(tx, device_id, body.display_name)
            place = self._sites.place_changes(tx, body.site_id, body.location)
            if hotel_id:
                self._register.update(tx, hotel_id, **place)
            else:
                self._devices.update(tx, device_id, **place)

        await self._store.write(change)
        return await self.read_device(device_id, caller)

    @route("DELETE", "/api/devices/{device_id}")
    async def delete_device(self, device_id: str, caller: Caller) -> wire.Done:
        """Delete a device with its readings, or move a hotel to the bin."""
        if self._register.find(device_id):
            await self._hotels.bin.delete_hotel(device_id, Signature.of(caller, self._clock))
        else:
            await self._store.write(lambda tx: self._devices.remove(tx, device_id))
        return wire.Done("Device deleted")

    @route("GET", "/api/devices/{device_id}/refusals")
    async def device_refusals(self, device_id: str, caller: Caller) -> wire.RefusalList:
        """What the station refused or throttled from this device, and why."""
        return wire.RefusalList(self._refusals.of(self._get(device_id, caller).id))

    @route("GET", "/api/refusals")
    async def unknown_refusals(self) -> wire.RefusalList:
        """What the station refused from senders that it knows only by their address."""
        return wire.RefusalList(self._refusals.of(None))

    @route("GET", "/api/devices/{device_id}/metrics", access=Access.PUBLIC)
    async def metrics(self, device_id: str, caller: Caller) -> wire.LatestValues:
        """Every metric that the device has, with its newest value."""
        device = self._get(device_id, caller)
        return _latest_values(await self._measurements.latest(_EARLIEST, _LATEST, device.id))

    @route("GET", "/api/conditions", access=Access.PUBLIC)
    async def conditions(self, caller: Caller) -> wire.LatestValues:
        """The newest value of everything measured in the last three hours."""
        visible = {one.id for one in self._visible(caller)} | {
            one.id for one in self._register.all()
        }
        rows = await self._measurements.current(self._clock.now())
        return _latest_values([row for row in rows if row.device_id in visible])

    @route("GET", "/api/devices/{device_id}/measurements", access=Access.PUBLIC)
    async def series(self, device_id: str, query: wire.SeriesQuery, caller: Caller) -> wire.Series:
        """One metric of any device over any range. A bucket without samples is null."""
        device = self._get(device_id, caller)
        end = _in_range(query.end or self._clock.now())
        start = _in_range(query.start or end - timedelta(days=query.days))
        span_s = (end - start).total_seconds()
        step_s = query.step or next(s for s in _STEPS_S if span_s / s <= CHART_BUCKETS)
        buckets = Buckets.covering(start, end, timedelta(seconds=step_s))
        summaries = await self._measurements.summarise(device.id, query.metric, buckets)
        filled = [
            wire.SeriesBucket(at, s.mean, s.low, s.high, s.total, s.count)
            for at, s in zip(buckets.starts(), summaries, strict=True)
        ]
        return wire.Series(device.id, query.metric, step_s, filled)

    @route("GET", "/api/sites", access=Access.USER)
    async def list_sites(self) -> wire.SiteList:
        """Every site, with the devices and hotels placed there."""
        return wire.SiteList([self._site_view(site) for site in self._sites.all()])

    @route("POST", "/api/sites", status=201)
    async def add_site(self, body: wire.SiteInput) -> wire.SiteView:
        """Add a site."""
        return await self._save_site(None, body)

    @route("PUT", "/api/sites/{site_id}")
    async def change_site(self, site_id: int, body: wire.SiteInput) -> wire.SiteView:
        """Rename or move a site."""
        return await self._save_site(site_id, body)

    @route("DELETE", "/api/sites/{site_id}")
    async def delete_site(self, site_id: int) -> wire.Done:
        """Delete a site. Its devices and hotels stay."""

        def remove(tx: Tx) -> None:
            self._sites.remove(tx, site_id)
            for (hotel_id,) in tx.rows("SELECT id FROM hotels WHERE site_id = ?", site_id):
                self._register.update(tx, hotel_id, site_id=None)

        await self._store.write(remove)
        return wire.Done("Site deleted")

    async def _save_site(self, site_id: int | None, body: wire.SiteInput) -> wire.SiteView:
        name, position = body.name.strip(), _position(body.location)
        site = await self._store.write(lambda tx: self._sites.save(tx, site_id, name, position))
        return self._site_view(site)

    def _may_see(self, device: Device, caller: Caller) -> bool:
        return caller.is_logged_in or self._devices.kind_of(device).public

    def _visible(self, caller: Caller) -> list[Device]:
        return [device for device in self._devices.all() if self._may_see(device, caller)]

    def _get(self, device_id: str, caller: Caller) -> Device | Hotel:
        if not self._devices.find(device_id) and (hotel := self._register.find(device_id)):
            return hotel
        device = self._devices.get(device_id)
        if not self._may_see(device, caller):
            raise NotFound("Device not found", "DEVICE_NOT_FOUND")
        return device

    async def _view(self, device: Device, caller: Caller, unseen: set[str]) -> wire.DeviceView:
        kind = self._devices.kind_of(device)
        is_awaited = kind.connection_failed_after is not None
        status, warnings = self._devices.status(device), list(await kind.warnings(device))
        if status == "online" and device.hotel_id in unseen:
            warnings.append("no_clear_photo")
        named = self._register.find(device.id) or device
        placed = self._register.find(device.hotel_id or "") or device
        return wire.DeviceView(
            id=device.id,
            kind=device.kind,
            label=named.label,
            name=named.name,
            display_name=named.display_name,
            hotel_id=device.hotel_id,
            status=status,
            reports=kind.reports and (device.last_seen is not None or is_awaited),
            warnings=warnings,
            weather=kind.weather,
            site_id=placed.site_id,
            location=_location(self._sites.position_of(placed)),
            registered_at=device.registered_at,
            last_seen_at=device.last_seen,
            address=device.address if caller.is_admin else None,
            firmware=device.firmware if caller.is_admin else None,
            rssi_dbm=device.rssi_dbm if caller.is_admin else None,
        )

    def _hotel_view(self, hotel: Hotel) -> wire.DeviceView:
        is_online = self._register.is_online(hotel)
        return wire.DeviceView(
            id=hotel.id,
            kind="hotel",
            label=hotel.label,
            name=hotel.name,
            display_name=hotel.display_name,
            hotel_id=hotel.id,
            status=None if is_online is None else "online" if is_online else "offline",
            reports=False,
            warnings=[],
            weather="none",
            site_id=hotel.site_id,
            location=_location(self._sites.position_of(hotel)),
            registered_at=hotel.registered_at,
            last_seen_at=self._register.last_seen(hotel),
            address=None,
            firmware=None,
            rssi_dbm=None,
        )

    def _site_view(self, site: Site) -> wire.SiteView:
        subjects: list[Device | Hotel] = [*self._devices.all(), *self._register.all()]
        placed = sorted(one.id for one in subjects if one.site_id == site.id)
        location = _location(rounded_position(site.latitude, site.longitude))
        return wire.SiteView(site.id, site.name, location, placed)


class WaitingDeviceList(msgspec.Struct):
    devices: list[WaitingDevice]


class WaitingDeviceRoutes(RouteGroup):
    title = "Devices that wait"

    def __init__(self, waiting: WaitingDevices, hotels: Hotels) -> None:
        self._waiting = waiting
        self._pictures = hotels.pictures

    @route("GET", "/api/waiting-devices")
    async def list_waiting_devices(self) -> WaitingDeviceList:
        """New cameras and weather consoles that nobody was adding."""
        return WaitingDeviceList(await self._waiting.all())

    @route("GET", "/api/waiting-devices/{device_id}/photo", gives_type="image/jpeg")
    async def photo(self, device_id: str) -> web.Response:
        """A reduced copy of its newest photo."""
        try:
            body = await self._pictures.reduced(await self._waiting.newest_photo(device_id), 640)
        except (VisionError, FileNotFoundError):
            raise NotFound("The photo cannot be read") from None
        headers = {"Cache-Control": "no-store"}
        return web.Response(body=body, content_type="image/jpeg", headers=headers)

    @route("POST", "/api/waiting-devices/{device_id}/accept")
    async def accept(self, device_id: str) -> wire.Done:
        """Add it, with all that it has sent. A long backlog is stored after the reply."""
        await self._waiting.accept(device_id)
        return wire.Done("Device added")

    @route("DELETE", "/api/waiting-devices/{device_id}")
    async def refuse(self, device_id: str) -> wire.Done:
        """Delete all that it has sent. If it reports again, it waits again."""
        await self._waiting.refuse(device_id)
        return wire.Done("Device deleted")

    @route("PUT", "/api/expected-devices/{kind}", status=204)
    async def expect(self, kind: str) -> None:
        """Take the next new `camera` or `weather_station` at once, if it comes in ten minutes."""
        self._waiting.expect(kind)

    @route("DELETE", "/api/expected-devices/{kind}", status=204)
    async def stop_expecting(self, kind: str) -> None:
        """Let new devices of this kind wait again."""
        self._waiting.expect(kind, for_s=0)


def _position(location: Location | None) -> Position | None:
    return rounded_position(location.lat, location.lng) if location else None


def _location(position: Position | None) -> Location | None:
    return Location(*position) if position else None


def _latest_values(rows: list[Measurement]) -> wire.LatestValues:
    values = [wire.LatestValue(r.device_id, r.metric, r.value, r.ts, r.source) for r in rows]
    return wire.LatestValues(values)


def _in_range(moment: datetime) -> datetime:
    moment = moment if moment.tzinfo else moment.replace(tzinfo=UTC)
    if not _EARLIEST <= moment <= _LATEST:
        raise Invalid(
            Message(
                "Times must lie between {first} and {last}", first=_EARLIEST.year, last=_LATEST.year
            )
        )
    return moment.astimezone(UTC)
