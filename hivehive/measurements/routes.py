from datetime import UTC, datetime, timedelta

from msgspec import UNSET

from hivehive.core.clock import Clock
from hivehive.core.db import Tx
from hivehive.core.errors import Invalid, NotFound
from hivehive.core.store import Store
from hivehive.core.wording import Message
from hivehive.measurements import wire
from hivehive.measurements.devices import Device, Devices
from hivehive.measurements.measurements import Buckets, Measurement, Measurements
from hivehive.measurements.refusals import Refusals
from hivehive.measurements.sites import Position, Site, Sites, rounded_position
from hivehive.web.access import Access, Caller
from hivehive.web.routes import RouteGroup, route

CHART_BUCKETS = 500
_STEPS_S = (60, 300, 900, 1800, 3600, 3 * 3600, 6 * 3600, 86400, 7 * 86400, 366 * 86400)
_EARLIEST, _LATEST = datetime(1900, 1, 1, tzinfo=UTC), datetime(2200, 1, 1, tzinfo=UTC)


class FleetRoutes(RouteGroup):
    title = "Devices, sites and measurements"

    def __init__(
        self,
        store: Store,
        clock: Clock,
        devices: Devices,
        sites: Sites,
        measurements: Measurements,
        refusals: Refusals,
    ) -> None:
        self._store = store
        self._clock = clock
        self._devices = devices
        self._sites = sites
        self._measurements = measurements
        self._refusals = refusals

    @route("GET", "/api/devices", access=Access.PUBLIC)
    async def list_devices(self, caller: Caller) -> wire.DeviceList:
        """Devices of every kind. Without a login, cameras only."""
        devices = sorted(self._visible(caller), key=lambda d: (d.kind, d.label.casefold(), d.id))
        return wire.DeviceList([self._view(device, caller) for device in devices])

    @route("GET", "/api/devices/{device_id}", access=Access.PUBLIC)
    async def read_device(self, device_id: str, caller: Caller) -> wire.DeviceView:
        """One device."""
        return self._view(self._get(device_id, caller), caller)

    @route("PATCH", "/api/devices/{device_id}")
    async def change_device(
        self, device_id: str, body: wire.DeviceChange, caller: Caller
    ) -> wire.DeviceView:
        """Rename a device, place it at a site or correct its location. Its history stays."""

        def change(tx: Tx) -> None:
            if body.display_name is not UNSET:
                self._devices.rename(tx, device_id, body.display_name)
            if body.site_id is not UNSET:
                if body.site_id is not None:
                    self._sites.require(tx, body.site_id)
                self._devices.update(tx, device_id, site_id=body.site_id)
            if body.location is not UNSET:
                latitude, longitude = _position(body.location) or (None, None)
                self._devices.update(tx, device_id, latitude=latitude, longitude=longitude)

        await self._store.write(change)
        return await self.read_device(device_id, caller)

    @route("DELETE", "/api/devices/{device_id}")
    async def delete_device(self, device_id: str) -> wire.Done:
        """Delete a device and all that it sent."""
        await self._devices.remove(device_id)
        return wire.Done("Device deleted")

    @route("GET", "/api/devices/{device_id}/refusals")
    async def device_refusals(self, device_id: str) -> wire.RefusalList:
        """What the station refused or throttled from this device, and why."""
        return wire.RefusalList(self._refusals.of(self._devices.get(device_id).id))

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
        visible = {device.id for device in self._visible(caller)}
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
        """Every site, with the devices placed there."""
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
        """Delete a site. Its devices stay."""
        await self._store.write(lambda tx: self._sites.remove(tx, site_id))
        return wire.Done("Site deleted")

    async def _save_site(self, site_id: int | None, body: wire.SiteInput) -> wire.SiteView:
        name, position = body.name.strip(), _position(body.location)
        site = await self._store.write(lambda tx: self._sites.save(tx, site_id, name, position))
        return self._site_view(site)

    def _may_see(self, device: Device, caller: Caller) -> bool:
        return caller.is_logged_in or self._devices.kind_of(device).public

    def _visible(self, caller: Caller) -> list[Device]:
        return [device for device in self._devices.all() if self._may_see(device, caller)]

    def _get(self, device_id: str, caller: Caller) -> Device:
        device = self._devices.get(device_id)
        if not self._may_see(device, caller):
            raise NotFound("Device not found", "DEVICE_NOT_FOUND")
        return device

    def _view(self, device: Device, caller: Caller) -> wire.DeviceView:
        kind = self._devices.kind_of(device)
        is_awaited = kind.connection_failed_after is not None
        return wire.DeviceView(
            id=device.id,
            kind=device.kind,
            label=device.label,
            name=device.name,
            display_name=device.display_name,
            status=self._devices.status(device),
            reports=kind.reports and (device.last_seen is not None or is_awaited),
            warnings=list(kind.warnings(device)),
            weather=kind.weather,
            site_id=device.site_id,
            location=_location(self._sites.position_of(device)),
            registered_at=device.registered_at,
            last_seen_at=device.last_seen,
            address=device.address if caller.is_admin else None,
            firmware=device.firmware if caller.is_admin else None,
            rssi_dbm=device.rssi_dbm if caller.is_admin else None,
        )

    def _site_view(self, site: Site) -> wire.SiteView:
        placed = sorted(device.id for device in self._devices.all() if device.site_id == site.id)
        location = _location(rounded_position(site.latitude, site.longitude))
        return wire.SiteView(site.id, site.name, location, placed)


def _position(location: wire.Location | None) -> Position | None:
    return rounded_position(location.lat, location.lng) if location else None


def _location(position: Position | None) -> wire.Location | None:
    return wire.Location(*position) if position else None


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
