"""Importing a HighFive server's data. Each step adds only what is missing, so it can run again."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass, field
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import TypeVar

import msgspec

from hivehive.core.db import Row, Tx
from hivehive.core.errors import Conflict, Invalid, TooLarge
from hivehive.core.services import Core
from hivehive.core.store import Store
from hivehive.devices.highfive.feature import HighFive
from hivehive.devices.highfive.heartbeats import (
    BATTERY_METRIC,
    BATTERY_SOURCE,
    REPORTED,
    CameraHeartbeat,
)
from hivehive.devices.highfive.import_source import DATABASE, HighFiveFolder, open_source
from hivehive.hotels import names
from hivehive.hotels.feature import Hotels
from hivehive.hotels.modules import Modules
from hivehive.hotels.photos.intake import Intake
from hivehive.hotels.photos.reconcile import file_time
from hivehive.hotels.photos.store import Arrival
from hivehive.hotels.telemetry import clean_payload
from hivehive.measurements.devices import MAX_NAME_CHARS, Devices
from hivehive.measurements.feature import Fleet
from hivehive.measurements.measurements import Measurement, Measurements
from hivehive.measurements.sites import rounded_position
from hivehive.weather.history import ARCHIVE_SOURCE, LIVE_SOURCE

# Opens a progress bar with a label; the bar takes how many are done of how many.
Bars = Callable[[str], AbstractContextManager[Callable[[int, int], None]]]


@dataclass
class HighFiveReport:
    """Both count things by the words that describe them."""

    imported: Counter[str] = field(default_factory=Counter)
    left_out: Counter[str] = field(default_factory=Counter)
    notes: list[str] = field(default_factory=list)

    def lines(self) -> list[str]:
        imported = ", ".join(f"{count} {what}" for what, count in self.imported.items())
        left_out = [f"Left out {count} {what}." for what, count in self.left_out.items() if count]
        return [f"Imported {imported}.", *left_out, *self.notes]


DEMO_IDS = {f"{number:012}" for number in range(1, 6)}

_COLUMNS = {
    **dict.fromkeys(("id", "name", "display_name", "email"), "VARCHAR"),
    **dict.fromkeys(("lat", "lng"), "DOUBLE"),
    **dict.fromkeys(("first_online", "updated_at", "last_seen_at"), "TIMESTAMP"),
    "battery_level": "INTEGER",
}


class OldModule(msgspec.Struct):
    id: str
    name: str | None = None
    display_name: str | None = None
    email: str | None = None
    lat: float | None = None
    lng: float | None = None
    first_online: datetime | None = None
    updated_at: datetime | None = None
    last_seen_at: datetime | None = None
    battery_level: int | None = None


def present_id(old: str) -> str:
    """Early firmware wrote its MAC address as a decimal number, or made a name up."""
    if re.fullmatch(r"[0-9]{13,15}", old) and int(old) < 2**48:
        return f"{int(old):012x}"
    with suppress(Invalid):
        return names.module_id(old)
    return names.made_up_id(old)


def old_modules(source: HighFiveFolder) -> list[OldModule]:
    """Newest first, and then those that sent photos without ever registering."""
    configs = source.table("module_configs", _COLUMNS)
    uploads = source.table("image_uploads", {"module_id": "VARCHAR", "uploaded_at": "TIMESTAMP"})
    registered = f"FROM {configs} WHERE id != '' ORDER BY coalesce(last_seen_at, updated_at) DESC"
    senders = f"""SELECT module_id AS id, min(uploaded_at) AS first_online FROM {uploads}
                  WHERE module_id != '' GROUP BY 1 ORDER BY 1"""
    return source.db.all(OldModule, registered) + source.db.all(OldModule, senders)


def merge_module(
    tx: Tx, modules: Modules, devices: Devices, old: OldModule, *, keep_battery: bool
) -> str | None:
    """Fill in only what the station does not know. Gives a name that another module holds."""
    module_id = present_id(old.id)
    device = modules.ensure(tx, module_id, (old.name or "").strip(), old.first_online)
    if old.name and device.name == names.default_module_name(module_id):
        devices.update(tx, module_id, name=modules.free_name(tx, module_id, old.name))
    if old.first_online and old.first_online < device.registered_at:
        devices.update(tx, module_id, registered_at=old.first_online)
    if position := rounded_position(old.lat, old.lng):
        modules.locate(tx, module_id, position)
    battery = old.battery_level if keep_battery else None
    modules.fill_in(tx, module_id, old.last_seen_at or old.updated_at, old.email or None, battery)
    if old.display_name and not device.display_name:
        try:
            devices.rename(tx, module_id, old.display_name[:MAX_NAME_CHARS])
        except Conflict:
            return old.display_name
    return None


_UPLOAD_COLUMNS = {"filename": "VARCHAR", "module_id": "VARCHAR", "uploaded_at": "TIMESTAMP"}


async def import_photos(
    source: HighFiveFolder,
    core: Core,
    intake: Intake,
    module_ids: set[str],
    report: HighFiveReport,
    progress: Callable[[int, int], None],
) -> None:
    files, uploads = sorted(source.photo_names()), _uploads(source)
    report.imported.update({"photos": 0, "telemetry entries": 0})
    report.left_out["uploads whose file is missing"] = len(uploads.keys() - files)
    for done, name in enumerate(files, 1):
        path, sidecar, senders = source.images / name, source.sidecar(name), uploads.get(name, {})
        # Cameras overwrote each other's files. The sidecar tells whose is left, else the last row.
        module_id = present_id(sidecar.mac) if sidecar and sidecar.mac else None
        if senders and module_id not in senders:
            module_id = list(senders)[-1]
        report.left_out["uploads that another module's photo overwrote"] += max(0, len(senders) - 1)
        if module_id is None or module_id not in module_ids:
            report.left_out["photos of deleted, unknown or demo modules"] += 1
        else:
            await core.folder.require_room(core.storage.reserve_mb)
            telemetry = clean_payload(sidecar.payload) if sidecar else None
            try:
                noted_at = senders.get(module_id) or (sidecar.received_at if sidecar else None)
                received_at = noted_at or await file_time(path)
                arrival = Arrival(module_id, name, received_at, by_camera=True, telemetry=telemetry)
                _, is_new = await intake.take_file(arrival, path)
            except (Invalid, TooLarge, OSError) as error:
                report.notes.append(f"Left out {name}: {error}")
            else:
                report.imported["photos"] += is_new
                report.imported["telemetry entries"] += is_new and telemetry is not None
                report.left_out["photos that are here already"] += not is_new
        progress(done, len(files))


def _uploads(source: HighFiveFolder) -> dict[str, dict[str, datetime | None]]:
    """For each file name, the modules that sent it and when they last did, the latest last."""
    uploads: dict[str, dict[str, datetime | None]] = defaultdict(dict)
    for name, old_id, at in source.db.rows(
        f"""SELECT filename, module_id, max(uploaded_at)
            FROM {source.table("image_uploads", _UPLOAD_COLUMNS)}
            WHERE module_id != '' GROUP BY 1, 2 ORDER BY 3 NULLS FIRST"""
    ):
        uploads[name][present_id(old_id)] = at
    return uploads


T = TypeVar("T", CameraHeartbeat, Measurement)

BATCH_ROWS = 10_000
RANDOM_BATTERY = "battery readings, which older firmware made up (--keep-battery keeps them)"


class SeriesImport:
    def __init__(
        self,
        source: HighFiveFolder,
        store: Store,
        measurements: Measurements,
        module_ids: set[str],
        report: HighFiveReport,
        *,
        keep_battery: bool,
    ) -> None:
        self._source = source
        self._store = store
        self._measurements = measurements
        self._module_ids = module_ids
        self._report = report
        self._keep_battery = keep_battery

    async def heartbeats(self, progress: Callable[[int, int], None]) -> None:
        columns = {"module_id": "VARCHAR", "received_at": "TIMESTAMP"}
        columns |= dict.fromkeys(REPORTED, "VARCHAR")
        for rows in self._batches("module_heartbeats", columns, "heartbeats", progress):
            beats = []
            for module_id, ts, *values in rows:
                form = {n: v for n, v in zip(REPORTED, values, strict=True) if v is not None}
                if not self._keep_battery and form.pop("battery", None):
                    self._report.left_out[RANDOM_BATTERY] += 1
                beats.append(CameraHeartbeat.parse(module_id, ts, form))
            known = "(SELECT * EXCLUDE (id) FROM heartbeats)"
            await self._add("heartbeats", known, beats, _same_heartbeat)

    async def measurements(self, progress: Callable[[int, int], None]) -> None:
        """Call it after `heartbeats`, whose battery readings HighFive also wrote here."""
        columns = {"module_mac": "VARCHAR", "ts": "TIMESTAMP", "metric": "VARCHAR"}
        columns |= {"value": "DOUBLE", "source": "VARCHAR"}
        for rows in self._batches("measurements", columns, "measurements", progress):
            kept = []
            for module_id, ts, metric, value, source in rows:
                is_battery = metric == BATTERY_METRIC and str(source).startswith(BATTERY_SOURCE)
                if not metric or value is None or not math.isfinite(value):
                    self._report.left_out["measurements without a value"] += 1
                elif is_battery and not self._keep_battery:
                    self._report.left_out[RANDOM_BATTERY] += 1
                else:
                    source = BATTERY_SOURCE if is_battery else source or "highfive"
                    kept.append(Measurement(module_id, ts, metric, value, source))
            known = self._measurements.relation()
            await self._add("measurements", known, kept, _same_measurement)

    def _batches(
        self, name: str, columns: dict[str, str], what: str, progress: Callable[[int, int], None]
    ) -> Iterator[list[Row]]:
        """Rows that begin with a present module id and a time, in the order of their times."""
        done, total = 0, self._source.count(name)
        self._report.imported[what] += 0
        sql = f"SELECT * FROM {self._source.table(name, columns)} ORDER BY 2"
        for batch in self._source.db.batches(sql, size=BATCH_ROWS):
            ids = {old: present_id(old or "") for old in {row[0] for row in batch}}
            rows = [(ids[old], *rest) for old, *rest in batch]
            rows = [row for row in rows if row[0] in self._module_ids and row[1]]
            self._report.left_out[f"{what} of deleted or demo modules"] += len(batch) - len(rows)
            yield rows
            done += len(batch)
            progress(done, total)

    async def _add(self, table: str, known: str, rows: list[T], key: Callable[[T], Row]) -> None:
        """Insert the rows whose `key` is not that of one of the `known` ones."""

        def add(tx: Tx) -> int:
            sql = f"SELECT * FROM {known} WHERE ts BETWEEN ? AND ? AND device_id IN ?"
            span = rows[0].ts, rows[-1].ts, list({row.device_id for row in rows})
            there = set(map(key, tx.all(type(rows[0]), sql, *span)))
            distinct = {key(row): row for row in rows}
            new = [row for identity, row in distinct.items() if identity not in there]
            tx.insert_many(table, new)
            return len(new)

        added = await self._store.write(add) if rows else 0
        self._report.imported[table] += added
        self._report.left_out[f"{table} that are repeated or here already"] += len(rows) - added


def _same_heartbeat(beat: CameraHeartbeat) -> Row:
    return beat.device_id, beat.ts, beat.uptime_ms, beat.boot_count


def _same_measurement(row: Measurement) -> Row:
    """An hour's weather counts once, whether it came live or from the archive: rain is summed."""
    source = LIVE_SOURCE if row.source == ARCHIVE_SOURCE else row.source
    return row.device_id, row.ts, row.metric, source


async def import_highfive(
    path: Path,
    core: Core,
    fleet: Fleet,
    hotels: Hotels,
    highfive: HighFive,
    bars: Bars,
    *,
    keep_battery: bool,
) -> HighFiveReport:
    """The photos are left in the backlog."""
    report = HighFiveReport()
    with open_source(path, core.folder.scratch) as source:
        modules = _modules_of(source, report)
        module_ids = {present_id(old.id) for old in modules}
        report.imported["modules"] = sum(not hotels.modules.find(key) for key in module_ids)
        merge = partial(merge_module, modules=hotels.modules, devices=fleet.devices)
        for old in modules:
            if taken := await core.store.write(partial(merge, old=old, keep_battery=keep_battery)):
                report.notes.append(f"Another module is called {taken!r}; rename {old.id}.")
        with bars("Photos") as bar:
            await import_photos(source, core, hotels.intake, module_ids, report, bar)
        series = SeriesImport(
            source, core.store, fleet.measurements, module_ids, report, keep_battery=keep_battery
        )
        with bars("Heartbeats") as bar:
            await series.heartbeats(bar)
        with bars("Measurements") as bar:
            await series.measurements(bar)
        for table, what in (
            ("daily_progress", "progress rows: HighFive filled them with random numbers"),
            ("nest_detections", "detections: the photos are analysed afresh"),
        ):
            report.left_out[what] = source.count(table)
    await hotels.open()
    await highfive.open()
    return report


def _modules_of(source: HighFiveFolder, report: HighFiveReport) -> list[OldModule]:
    modules = old_modules(source)
    if source.database is None:
        report.notes.append(f"There is no {DATABASE}, so only photos with a sidecar came over.")
        sidecars = filter(None, map(source.sidecar, source.photo_names()))
        modules = [OldModule(mac) for mac in sorted({s.mac for s in sidecars if s.mac})]
    elif source.database.name != DATABASE:
        report.notes.append(f"There is no {DATABASE}, so {source.database.name} was read.")
    old_ids = {old.id for old in modules}
    report.left_out["demo modules"] = len(old_ids & DEMO_IDS)
    for old_id in sorted(old_ids):
        if present_id(old_id) != old_id:
            report.notes.append(f"The module {old_id} is now {present_id(old_id)}.")
    return [old for old in modules if old.id not in DEMO_IDS]
