"""When an alert is raised: on an event, or by a regular check of what no event announces."""

from collections.abc import Callable
from datetime import date, timedelta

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
from hivehive.alerts.readout import Readout, Readouts
from hivehive.alerts.settings import AlertSettings, Threshold
from hivehive.core.events import Events
from hivehive.core.services import Core
from hivehive.core.wording import Message
from hivehive.devices.highfive.heartbeats import CameraTrouble
from hivehive.hotels.clear_photos import LastClearPhoto
from hivehive.hotels.events import NestChanged
from hivehive.hotels.feature import Hotels
from hivehive.hotels.photos.captures import failed_photos
from hivehive.hotels.register import Hotel, HotelRegister
from hivehive.hotels.terms import hole_name, is_range
from hivehive.hotels.wire import HotelView
from hivehive.measurements.devices import Device, Devices
from hivehive.seasons.forecasts import OpeningsNear

# After the station was off, a camera gets time for its photo: a day of listening, or, where the
# station is never on for that long, contact on a few days.
LISTEN_FOR_PHOTO = timedelta(days=1)
DAYS_IN_CONTACT_FOR_PHOTO = 3


class AlertChecks:
    def __init__(
        self,
        core: Core,
        settings: AlertSettings,
        journal: Journal,
        preferences: Preferences,
        devices: Devices,
        hotels: Hotels,
        readouts: Readouts,
    ) -> None:
        self._clock, self._zone = core.clock, core.zone
        self._settings = settings
        self._journal = journal
        self._preferences = preferences
        self._devices = devices
        self._hotels, self._clear_photos = hotels.register, hotels.clear_photos
        self._readouts = readouts
        self._store = core.store
        self._started = core.clock.monotonic()

    async def run(self) -> Message:
        """An incident ends without a word once what it was about is gone."""
        journal, devices = self._journal, self._devices.all()
        for device in devices:
            self._check_silence(device)
        journal.keep_only("silent ", (device.id for device in devices))
        looping = [
            d.id for d in devices if "boot_loop" in await self._devices.kind_of(d).warnings(d)
        ]
        journal.keep_only("boot_loop ", looping)

        clear_photos = await self._clear_photos.latest()
        watched = [hotel for hotel in self._hotels.all() if self._hotels.last_seen(hotel)]
        for hotel in watched:
            self._check_sight(hotel, clear_photos[hotel.id])
        journal.keep_only("unseen ", (hotel.id for hotel in watched))

        due = [view for view in await self._hotels.views() if view.is_due]
        for view in due:
            self._remind(view)
        journal.keep_only("due ", (view.id for view in due))

        failing = {hotel_id for hotel_id, *_ in await self._store.read(failed_photos)}
        for hotel in self._hotels.all():
            if hotel.id in failing and journal.begin(f"failed {hotel.id}"):
                body = Message(
                    "Some photos of {hotel} could not be analysed. Its page names them.",
                    hotel=hotel.label,
                )
                journal.report("device", Message("Photos not analysed"), body)
        journal.keep_only("failed ", failing)

        await self._check_thresholds()
        silent, past = (len(journal.incidents(kind)) for kind in ("silent ", "threshold "))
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
        label = self._hotels.label_of(device)
        if self._devices.status(device) == "online":
            if self._journal.end(incident):
                self._journal.report(
                    "device",
                    Message("Device back"),
                    Message("{device} reports again.", device=label),
                )
            return
        # The time that the station itself was off, or its clock jumped, is nobody's silence.
        silence = min(abs(self._clock.now() - device.last_seen), self._listening())
        grace = timedelta(minutes=self._settings.silence_grace_minutes)
        if silence >= kind.offline_after + grace and self._journal.begin(incident):
            since = device.last_seen.astimezone(self._zone)
            body = Message(
                "{device} has been silent since {time:%d %b %H:%M}. Check its power and Wi-Fi.",
                device=label,
                time=since,
            )
            self._journal.report("device", Message("Device silent"), body)

    def _check_sight(self, hotel: Hotel, seen: LastClearPhoto) -> None:
        incident = f"unseen {hotel.id}"
        if not seen.is_overdue:
            if self._journal.end(incident):
                body = Message("{hotel} can be seen clearly again.", hotel=hotel.label)
                self._journal.report("device", Message("Hotel seen again"), body)
            return
        had_time = (
            self._listening() >= LISTEN_FOR_PHOTO
            or seen.days_in_contact_since >= DAYS_IN_CONTACT_FOR_PHOTO
        )
        if had_time and self._hotels.is_online(hotel) and self._journal.begin(incident):
            last = seen.taken_at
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
        if self._journal.begin(f"due {hotel.id}"):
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
        readouts = await self._readouts.all()
        watched = [
            (threshold, readout)
            for threshold in self._preferences.thresholds()
            for readout in readouts
            if threshold.device_id in (None, readout.id)
        ]
        for threshold, readout in watched:
            self._check_threshold(threshold, readout)
        self._journal.keep_only("threshold ", (f"{t.id} {readout.id}" for t, readout in watched))

    def _check_threshold(self, threshold: Threshold, readout: Readout) -> None:
        reading = readout.reading(threshold.metric)
        if reading is None or reading.lowest is None or reading.highest is None:
            return
        incident = f"threshold {threshold.id} {readout.id}"
        if breach := threshold.breach(readout.label, reading.lowest, reading.highest):
            # A limit for everything is told by the device that measured, not by each hotel again.
            is_told_already = reading.is_borrowed and threshold.device_id is None
            if not is_told_already and self._journal.begin(incident):
                self._journal.report("threshold", Message("Limit passed"), breach)
        elif self._journal.end(incident):
            body = Message(
                "{metric} at {device} is within your limit again."
                if threshold.metric in readout.nest_counts
                else "{metric} at {device} has been within your limit for an hour.",
                metric=threshold.metric_name,
                device=readout.label,
            )
            self._journal.report("threshold", Message("Back to normal"), body)


class EventAlerts:
    def __init__(self, journal: Journal, hotels: HotelRegister, today: Callable[[], date]) -> None:
        self._journal = journal
        self._hotels = hotels
        self._today = today

    def listen_to(self, events: Events) -> None:
        events.on(NestChanged, self._nest_changed)
        events.on(OpeningsNear, self._openings_near)
        events.on(CameraTrouble, self._camera_trouble)
        events.on(DiskLow, self._disk_low)
        events.on(DiskRecovered, self._disk_recovered)
        events.on(DriveLost, self._drive_lost)
        events.on(DriveBack, self._drive_back)
        events.on(BackupFailed, self._backup_failed)
        events.on(BackupSucceeded, self._backup_succeeded)

    def _nest_changed(self, event: NestChanged) -> None:
        hotel = self._hotels.get(event.module_id).label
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
        hotel, count = self._hotels.get(event.module_id).label, event.nests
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
            caveat = Message(
                "This comes from a published model that has not been tested here. It is for "
                "females, and males open a nest about a week earlier."
            )
            body = Message.join(" ", [body, caveat])
        self._journal.report("forecast", Message("Nests will open soon"), body)

    def _camera_trouble(self, event: CameraTrouble) -> None:
        if event.warning == "boot_loop" and self._journal.begin(f"boot_loop {event.module_id}"):
            camera = self._hotels.get(event.module_id).label
            body = Message(
                "{camera} keeps restarting. A weak power supply is the usual cause.", camera=camera
            )
            self._journal.report("boot_loop", Message("Camera in a boot loop"), body)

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
