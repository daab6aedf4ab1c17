"""Turning the station's events into alerts."""

from collections.abc import Callable
from datetime import date

from hivehive.alerts.events import (
    BackupFailed,
    BackupSucceeded,
    DiskLow,
    DiskRecovered,
    DriveBack,
    DriveLost,
)
from hivehive.alerts.journal import Journal
from hivehive.core.events import Events
from hivehive.hotels.events import CameraTrouble
from hivehive.hotels.nests.events import NestChanged
from hivehive.hotels.nests.terms import hole_name, is_range
from hivehive.measurements.devices import Devices
from hivehive.measurements.events import DeviceRemoved
from hivehive.seasons.events import OpeningsNear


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
        body = f"{nest} at {hotel} was {event.kind} {_when(event.last_seen_otherwise, event.date)}."
        self._journal.report("nest", f"Nest {event.kind}", body)

    def _openings_near(self, event: OpeningsNear) -> None:
        this_year = f"forecast {event.first.year} "
        for incident in self._journal.incidents("forecast ") - self._journal.incidents(this_year):
            self._journal.end(incident)
        if not self._journal.begin(f"{this_year}{event.brood} {event.module_id}"):
            return
        hotel, count = self._devices.get(event.module_id).label, event.nests
        first, last = (f"{day.day} {day:%B}" for day in (event.first, event.last))
        if event.first < self._today():  # They are still sealed, so the days gone by are out.
            body = (
                f"A sealed nest at {hotel} is likely to open by {last}."
                if count == 1
                else f"{count} sealed nests at {hotel} are likely to open by {last}."
            )
        elif count == 1:
            body = f"A sealed nest at {hotel} is likely to open between {first} and {last}."
        else:
            body = f"{count} sealed nests at {hotel} are likely to open between {first} and {last}."
        if event.is_published_model:
            body += " This comes from a published model that has not been tested here."
        self._journal.report("forecast", "Nests will open soon", body)

    def _camera_trouble(self, event: CameraTrouble) -> None:
        if event.warning == "boot_loop" and self._journal.begin(f"boot_loop {event.module_id}"):
            camera = self._devices.get(event.module_id).label
            body = f"{camera} keeps restarting. A weak power supply is the usual cause."
            self._journal.report("boot_loop", "Camera in a boot loop", body)

    def _device_removed(self, event: DeviceRemoved) -> None:
        for incident in self._journal.incidents(""):
            if incident.endswith(f" {event.device_id}"):
                self._journal.end(incident)

    def _disk_low(self, event: DiskLow) -> None:
        if self._journal.begin(f"disk:{event.state}"):
            self._journal.report("disk", f"Disk {event.state}", event.message)

    def _disk_recovered(self, event: DiskRecovered) -> None:
        if incidents := self._journal.incidents("disk:"):
            for incident in incidents:
                self._journal.end(incident)
            self._journal.report("disk", "Disk has room again", event.message)

    def _drive_lost(self, event: DriveLost) -> None:
        if self._journal.begin("drive"):
            self._journal.report("disk", "Drive missing", event.message)

    def _drive_back(self, event: DriveBack) -> None:
        if self._journal.end("drive"):
            self._journal.report("disk", "Drive back", event.message)

    def _backup_failed(self, event: BackupFailed) -> None:
        if self._journal.begin("backup"):
            self._journal.report("backup", "Backup failed", event.message)

    def _backup_succeeded(self, event: BackupSucceeded) -> None:
        if self._journal.end("backup"):
            self._journal.report("backup", "Backups work again", event.message)


def _when(after: date, by: date) -> str:
    if not is_range(after, by):
        return f"on {by.day} {by:%B}"
    form = "%B" if after.year == by.year else "%B %Y"
    return f"between {after.day} {after:{form}} and {by.day} {by:{form}}"
