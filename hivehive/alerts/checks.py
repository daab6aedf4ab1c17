"""What no event announces: a silent device, a hotel unseen or due, a metric past its limit."""

from datetime import timedelta, tzinfo

from hivehive.alerts.journal import Journal
from hivehive.alerts.preferences import Preferences
from hivehive.alerts.settings import AlertSettings
from hivehive.core.clock import Clock
from hivehive.hotels.register import HotelRegister
from hivehive.hotels.sightings import Sightings
from hivehive.hotels.wire.hotels import HotelView
from hivehive.measurements.devices import Device, Devices
from hivehive.measurements.measurements import Measurements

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

    async def run(self) -> str:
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
        return f"{silent} devices silent, {past} limits passed"

    def _check_silence(self, device: Device) -> None:
        kind, incident = self._devices.kind_of(device), f"silent {device.id}"
        if device.last_seen is None or not kind.reports:
            return
        if self._devices.status(device) == "online":
            if self._journal.end(incident):
                self._journal.report("device", "Device back", f"{device.label} reports again.")
            return
        # The time that the station itself was off, or its clock jumped, is nobody's silence.
        silence = min(abs(self._clock.now() - device.last_seen), self._listening())
        grace = timedelta(minutes=self._settings.silence_grace_minutes)
        if silence >= kind.offline_after + grace and self._journal.begin(incident):
            since = f"{device.last_seen.astimezone(self._zone):%d %b %H:%M}"
            body = f"{device.label} has been silent since {since}. Check its power and Wi-Fi."
            self._journal.report("device", "Device silent", body)

    def _check_sight(self, hotel: Device) -> None:
        incident, seen = f"unseen {hotel.id}", self._sightings.of(hotel.id)
        if not self._sightings.is_overdue(hotel):
            if self._journal.end(incident):
                body = f"{hotel.label} can be seen clearly again."
                self._journal.report("device", "Hotel seen again", body)
            return
        had_time = (
            self._listening() >= LISTEN_FOR_PHOTO
            or seen.days_in_contact_since >= DAYS_IN_CONTACT_FOR_PHOTO
        )
        if had_time and self._devices.status(hotel) == "online" and self._journal.begin(incident):
            last = seen.last_clear_at
            since = f"since {last.astimezone(self._zone):%d %b}" if last else "yet"
            body = (
                f"The camera at {hotel.label} reports, but there has been no clear photo of the "
                f"hotel {since}. Check its lens, its view and its ribbon cable."
            )
            self._journal.report("device", "Hotel not seen", body)

    def _remind(self, hotel: HotelView) -> None:
        incident = f"due {hotel.id}"
        if not hotel.is_due:
            self._journal.end(incident)
        elif self._journal.begin(incident):
            last = hotel.last_photo_at
            since = f"since {last.astimezone(self._zone):%d %b}" if last else "yet"
            body = f"{hotel.name} has had no photo {since}."
            self._journal.report("reminder", "Time for a photo", body)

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
                subject = f"{metric} at {device.label}"
                if breach := threshold.breach(lowest, highest):
                    if self._journal.begin(incident):
                        self._journal.report("threshold", "Limit passed", f"{subject} {breach}.")
                elif self._journal.end(incident):
                    body = f"{subject} has been within your limit for an hour."
                    self._journal.report("threshold", "Back to normal", body)
        for incident in self._journal.incidents("threshold "):
            if incident.split()[1] not in {threshold.id for threshold in thresholds}:
                self._journal.end(incident)
