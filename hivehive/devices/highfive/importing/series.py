"""HighFive's heartbeats and measurements, copied in batches and never twice."""

import math
from collections.abc import Callable, Iterator
from typing import TypeVar

from hivehive.core.db import Row, Tx
from hivehive.core.store import Store
from hivehive.devices.highfive.heartbeats import BATTERY_METRIC, BATTERY_SOURCE
from hivehive.devices.highfive.importing.modules import present_id
from hivehive.devices.highfive.importing.report import HighFiveReport
from hivehive.devices.highfive.importing.source import HighFiveFolder
from hivehive.devices.highfive.vitals import REPORTED, CameraHeartbeat
from hivehive.measurements.measurements import Measurement, Measurements
from hivehive.weather.history import ARCHIVE_SOURCE, LIVE_SOURCE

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
