"""When an alert is raised: on an event, or by a regular check of what no event announces."""

from collections.abc import Callable
from datetime import date, timedelta, tzinfo

from hivehive.alerts.events import (
    BackupFailed,
    BackupSucceeded,
    DiskLow,
    DiskRecovered,
    DriveBack,
    DriveLost,
)
from hivehive.alerts.journal import Journal
from hivehive.alerts.preferences import Preferences
from hivehive.alerts.settings import AlertSettings
from hivehive.core.clock import Clock
from hivehive.core.events import Events
from hivehive.core.wording import Message
from hivehive.hotels.clear_photos import Sightings
from hivehive.hotels.events import CameraTrouble, NestChanged
from hivehive.hotels.register import HotelRegister
from hivehive.hotels.terms import hole_name, is_range
from hivehive.hotels.wire import HotelView
from hivehive.measurements.devices import Device, DeviceRemoved, Devices
from hivehive.measurements.measurements import Measurements
from hivehive.seasons.forecasts import OpeningsNear

# A breach ends only once it has left this window, so a value that hovers raises one alert.
THRESHOLD_WINDOW = timedelta(minutes=65)
# After the station was off, a camera gets time for its photo: a day of listening, or, where the
# station is never on for that long, contact on a few days.
LISTEN_FOR_PHOTO = timedelta(days=1)
DAYS_IN_CONTACT_FOR_PHOTO = 3


class AlertChecks:
    def __init__(
        self,
        settings: AlertSettings,
        journal: Journal,
        preferences: Preferences,
        devices: Devices,
        measurements: Measurements,
        sightings: Sightings,
        hotels: HotelRegister,
        clock: Clock,
        zone: tzinfo,
    ) -> None:
        self._settings = settings
        self._journal = journal
        self._preferences = preferences
        self._devices = devices
        self._measurements = measurements
        self._sightings = sightings
        self._hotels = hotels
        self._clock = clock
        self._zone = zone
        self._started = clock.monotonic()

    async def run(self) -> Message:
        for device in self._devices.all():
            self._check_silence(device)
            if "boot_loop" not in self._devices.kind_of(device).warnings(device):
                self._journal.end(f"boot_loop {device.id}")
        await self._sightings.refresh()
        for hotel in self._devices.all("camera"):
            self._check_sight(hotel)
        for listed in await self._hotels.all():
            self._remind(listed)
        await self._check_thresholds()
        silent, past = (len(self._journal.incidents(kind)) for kind in ("silent ", "threshold "))
        return Message.join(
            ", ",
            [
                Message.plural("{count} device silent", "{count} devices silent", silent),
                Message.plural("{count} limit passed", "{count} limits passed", past),
            ],
        )

    def _check_silence(self, device: Device) -> None:
        kind, incident = self._devices.kind_of(device), f"silent {device.id}"
        if device.last_seen is None or not kind.reports:
            return
        if self._devices.status(device) == "online":
            if self._journal.end(incident):
                self._journal.report(
                    "device",
                    Message("Device back"),
                    Message("{device} reports again.", device=device.label),
                )
            return
        # The time that the station itself was off, or its clock jumped, is nobody's silence.
        silence = min(abs(self._clock.now() - device.last_seen), self._listening())
        grace = timedelta(minutes=self._settings.silence_grace_minutes)
        if silence >= kind.offline_after + grace and self._journal.begin(incident):
            since = device.last_seen.astimezone(self._zone)
            body = Message(
                "{device} has been silent since {time:%d %b %H:%M}. Check its power and Wi-Fi.",
                device=device.label,
                time=since,
            )
            self._journal.report("device", Message("Device silent"), body)

    def _check_sight(self, hotel: Device) -> None:
        incident, seen = f"unseen {hotel.id}", self._sightings.of(hotel.id)
        if not self._sightings.is_overdue(hotel):
            if self._journal.end(incident):
                body = Message("{hotel} can be seen clearly again.", hotel=hotel.label)
                self._journal.report("device", Message("Hotel seen again"), body)
            return
        had_time = (
            self._listening() >= LISTEN_FOR_PHOTO
            or seen.days_in_contact_since >= DAYS_IN_CONTACT_FOR_PHOTO
        )
        if had_time and self._devices.status(hotel) == "online" and self._journal.begin(incident):
            last = seen.last_clear_at
            body = Message(
                "The camera at {hotel} reports, but there has been no clear photo of the "
                "hotel since {day:%d %b}. Check its lens, its view and its ribbon cable."
                if last
                else "The camera at {hotel} reports, but there has been no clear photo of the "
                "hotel yet. Check its lens, its view and its ribbon cable.",
                hotel=hotel.label,
                day=last and last.astimezone(self._zone),
            )
            self._journal.report("device", Message("Hotel not seen"), body)

    def _remind(self, hotel: HotelView) -> None:
        incident = f"due {hotel.id}"
        if not hotel.is_due:
            self._journal.end(incident)
        elif self._journal.begin(incident):
            last = hotel.last_photo_at
            body = Message(
                "{hotel} has had no photo since {day:%d %b}."
                if last
                else "{hotel} has had no photo yet.",
                hotel=hotel.name,
                day=last and last.astimezone(self._zone),
            )
            self._journal.report("reminder", Message("Time for a photo"), body)

    def _listening(self) -> timedelta:
        return timedelta(seconds=self._clock.monotonic() - self._started)

    async def _check_thresholds(self) -> None:
        now, thresholds = self._clock.now(), self._preferences.thresholds()
        for threshold in thresholds:
            metric = threshold.metric
            ranges = await self._measurements.ranges(metric, now - THRESHOLD_WINDOW, now)
            for device_id, (lowest, highest) in ranges.items():
                device = self._devices.find(device_id)
                if device is None or threshold.device_id not in (None, device_id):
                    continue
                incident = f"threshold {threshold.id} {device_id}"
                if breach := threshold.breach(device.label, lowest, highest):
                    if self._journal.begin(incident):
                        self._journal.report("threshold", Message("Limit passed"), breach)
                elif self._journal.end(incident):
                    body = Message(
                        "{metric} at {device} has been within your limit for an hour.",
                        metric=threshold.metric_name,
                        device=device.label,
                    )
                    self._journal.report("threshold", Message("Back to normal"), body)
        for incident in self._journal.incidents("threshold "):
            if incident.split()[1] not in {threshold.id for threshold in thresholds}:
                self._journal.end(incident)


class News:
    def __init__(self, journal: Journal, devices: Devices, today: Callable[[], date]) -> None:
        self._journal = journal
        self._devices = devices
        self._today = today

    def listen_to(self, events: Events) -> None:
        events.on(NestChanged, self._nest_changed)
        events.on(OpeningsNear, self._openings_near)
        events.on(CameraTrouble, self._camera_trouble)
        events.on(DeviceRemoved, self._device_removed)
        events.on(DiskLow, self._disk_low)
        events.on(DiskRecovered, self._disk_recovered)
        events.on(DriveLost, self._drive_lost)
        events.on(DriveBack, self._drive_back)
        events.on(BackupFailed, self._backup_failed)
        events.on(BackupSucceeded, self._backup_succeeded)

    def _nest_changed(self, event: NestChanged) -> None:
        hotel = self._devices.get(event.module_id).label
        nest = hole_name(
            event.hole_number, event.bee_type, event.nest_index, is_by_size=event.named_by_size
        )
        after, by = event.last_seen_otherwise, event.date
        is_sealed = event.kind == "sealed"
        if is_range(after, by):
            first, last = (
                Message("{day:%-d %B}" if after.year == by.year else "{day:%-d %B %Y}", day=day)
                for day in (after, by)
            )
            body = Message(
                "{nest} at {hotel} was sealed between {first} and {last}."
                if is_sealed
                else "{nest} at {hotel} was opened between {first} and {last}.",
                nest=nest,
                hotel=hotel,
                first=first,
                last=last,
            )
        else:
            body = Message(
                "{nest} at {hotel} was sealed on {day:%-d %B}."
                if is_sealed
                else "{nest} at {hotel} was opened on {day:%-d %B}.",
                nest=nest,
                hotel=hotel,
                day=by,
            )
        self._journal.report("nest", Message("Nest sealed" if is_sealed else "Nest opened"), body)

    def _openings_near(self, event: OpeningsNear) -> None:
        this_year = f"forecast {event.first.year} "
        for incident in self._journal.incidents("forecast ") - self._journal.incidents(this_year):
            self._journal.end(incident)
        if not self._journal.begin(f"{this_year}{event.group} {event.module_id}"):
            return
        hotel, count = self._devices.get(event.module_id).label, event.nests
        if event.first < self._today():  # They are still sealed, so the days gone by are out.
            body = Message.plural(
                "A sealed nest at {hotel} is likely to open by {last:%-d %B}.",
                "{count} sealed nests at {hotel} are likely to open by {last:%-d %B}.",
                count,
                hotel=hotel,
                last=event.last,
            )
        else:
            body = Message.plural(
                "A sealed nest at {hotel} is likely to open between {first:%-d %B} and "
                "{last:%-d %B}.",
                "{count} sealed nests at {hotel} are likely to open between {first:%-d %B} and "
                "{last:%-d %B}.",
                count,
                hotel=hotel,
                first=event.first,
                last=event.last,
            )
        if event.is_published_model:
            caveat = Message("This comes from a published model that has not been tested here.")
            body = Message.join(" ", [body, caveat])
        self._journal.report("forecast", Message("Nests will open soon"), body)

    def _camera_trouble(self, event: CameraTrouble) -> None:
        if event.warning == "boot_loop" and self._journal.begin(f"boot_loop {event.module_id}"):
            camera = self._devices.get(event.module_id).label
            body = Message(
                "{camera} keeps restarting. A weak power supply is the usual cause.", camera=camera
            )
            self._journal.report("boot_loop", Message("Camera in a boot loop"), body)

    def _device_removed(self, event: DeviceRemoved) -> None:
        for incident in self._journal.incidents(""):
            if incident.endswith(f" {event.device_id}"):
                self._journal.end(incident)

    def _disk_low(self, event: DiskLow) -> None:
        if self._journal.begin(f"disk:{event.state}"):
            self._journal.report(
                "disk", Message("Disk full" if event.state == "full" else "Disk low"), event.message
            )

    def _disk_recovered(self, event: DiskRecovered) -> None:
        if incidents := self._journal.incidents("disk:"):
            for incident in incidents:
                self._journal.end(incident)
            self._journal.report("disk", Message("Disk has room again"), event.message)

    def _drive_lost(self, event: DriveLost) -> None:
        if self._journal.begin("drive"):
            self._journal.report("disk", Message("Drive missing"), event.message)

    def _drive_back(self, event: DriveBack) -> None:
        if self._journal.end("drive"):
            self._journal.report("disk", Message("Drive back"), event.message)

    def _backup_failed(self, event: BackupFailed) -> None:
        if self._journal.begin("backup"):
            self._journal.report("backup", Message("Backup failed"), event.message)

    def _backup_succeeded(self, event: BackupSucceeded) -> None:
        if self._journal.end("backup"):
            self._journal.report("backup", Message("Backups work again"), event.message)
