"""A command's side of importing a HighFive server: reading its data, and sending it on."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from tempfile import TemporaryDirectory

from hivehive.core.db import Row
from hivehive.core.errors import Invalid, TooLarge
from hivehive.devices.highfive.heartbeats import (
    BATTERY_METRIC,
    BATTERY_SOURCE,
    REPORTED,
    CameraHeartbeat,
)
from hivehive.devices.highfive.import_routes import (
    PATH,
    Added,
    OldModule,
    OldModules,
    OldPhotoQuery,
    present_id,
)
from hivehive.devices.highfive.import_source import DATABASE, HighFiveFolder, open_source
from hivehive.hotels.photos.folder_import import send_photo
from hivehive.hotels.photos.reconcile import file_time
from hivehive.measurements.measurements import Measurement
from hivehive.web.client import Client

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


def old_modules(source: HighFiveFolder) -> list[OldModule]:
    """Newest first, and then those that sent photos without ever registering."""
    configs = source.table("module_configs", _COLUMNS)
    uploads = source.table("image_uploads", {"module_id": "VARCHAR", "uploaded_at": "TIMESTAMP"})
    registered = f"FROM {configs} WHERE id != '' ORDER BY coalesce(last_seen_at, updated_at) DESC"
    senders = f"""SELECT module_id AS id, min(uploaded_at) AS first_online FROM {uploads}
                  WHERE module_id != '' GROUP BY 1 ORDER BY 1"""
    return source.db.all(OldModule, registered) + source.db.all(OldModule, senders)


_UPLOAD_COLUMNS = {"filename": "VARCHAR", "module_id": "VARCHAR", "uploaded_at": "TIMESTAMP"}


async def import_photos(
    source: HighFiveFolder,
    station: Client,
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
            telemetry = sidecar.payload if sidecar else None
            try:
                noted_at = senders.get(module_id) or (sidecar.received_at if sidecar else None)
                received_at = noted_at or await file_time(path)
                query = OldPhotoQuery(module_id, name, received_at)
                is_new = (
                    await send_photo(station, path, query, f"{PATH}/photos", telemetry)
                ).is_new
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


# Small enough that a running station's devices never wait long behind one.
BATCH_ROWS = 5_000
RANDOM_BATTERY = "battery readings, which older firmware made up (--keep-battery keeps them)"


class SeriesImport:
    def __init__(
        self,
        source: HighFiveFolder,
        station: Client,
        module_ids: set[str],
        report: HighFiveReport,
        *,
        keep_battery: bool,
    ) -> None:
        self._source = source
        self._station = station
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
            await self._add("heartbeats", beats)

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
            await self._add("measurements", kept)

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

    async def _add(self, table: str, rows: Sequence[CameraHeartbeat | Measurement]) -> None:
        added = (await self._station.ask("POST", f"{PATH}/{table}", Added, body=rows)).added
        self._report.imported[table] += added
        self._report.left_out[f"{table} that are repeated or here already"] += len(rows) - added


async def import_highfive(
    path: Path,
    station: Client,
    scratch: Path,
    bars: Bars,
    *,
    keep_battery: bool,
) -> HighFiveReport:
    """The photos are stored, and wait to be read."""
    report = HighFiveReport()
    with TemporaryDirectory(dir=scratch) as work, open_source(path, Path(work)) as source:
        modules = _modules_of(source, report)
        module_ids = {present_id(old.id) for old in modules}
        body = OldModules(modules, keep_battery)
        merged = await station.ask("POST", f"{PATH}/modules", Added, body=body)
        report.imported["modules"] = merged.added
        report.notes += merged.notes
        with bars("Photos") as bar:
            await import_photos(source, station, module_ids, report, bar)
        series = SeriesImport(source, station, module_ids, report, keep_battery=keep_battery)
        with bars("Heartbeats") as bar:
            await series.heartbeats(bar)
        with bars("Measurements") as bar:
            await series.measurements(bar)
        for table, what in (
            ("daily_progress", "progress rows: HighFive filled them with random numbers"),
            ("nest_detections", "detections: the photos are analysed afresh"),
        ):
            report.left_out[what] = source.count(table)
    await station.call("POST", f"{PATH}/finish")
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
