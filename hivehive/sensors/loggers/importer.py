"""Storing a file's readings. Nothing is stored unless all of it can be read."""

import asyncio
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta, tzinfo
from functools import partial

import numpy as np

from hivehive.core.clock import Clock
from hivehive.core.db import Tx
from hivehive.core.errors import NotFound, Unavailable
from hivehive.core.store import Store
from hivehive.fleet.devices import Device, Kind
from hivehive.fleet.feature import Fleet
from hivehive.fleet.metrics import metric_name
from hivehive.sensors.loggers import wire
from hivehive.sensors.loggers.sheet import Series, read_sheet

KIND = "logger"
SOURCE = "import"
# Devices' own writes wait for at most this many values.
VALUES_PER_WRITE = 20_000


class Importer:
    def __init__(self, store: Store, clock: Clock, zone: tzinfo, fleet: Fleet) -> None:
        self._store = store
        self._clock = clock
        self._zone = zone
        self._devices = fleet.devices
        self._measurements = fleet.measurements
        self._running = asyncio.Lock()
        fleet.devices.add_kind(Kind(KIND, timedelta(0), reports=False))

    async def load(self, content: bytes, options: wire.ImportOptions) -> wire.ImportReport:
        """A device keeps the values that it already has, so this can be repeated safely."""
        if self._running.locked():
            raise Unavailable("Another file is being imported; try again when that is done")
        async with self._running:
            sheet = await asyncio.to_thread(read_sheet, content, options, self._zone)
            device = self._device(options.device)
            if not options.dry_run:
                await self._store.write(lambda tx: self._devices.ensure(tx, device))
            stored = 0
            for series in sheet.series:
                for part in _parts(series):
                    add = partial(
                        self._add, device_id=device.id, part=part, dry_run=options.dry_run
                    )
                    stored += await self._store.write(add)
        columns = [wire.ImportedColumn(s.heading, s.metric, len(s.values)) for s in sheet.series]
        last = _moment(max(series.times_ms[-1] for series in sheet.series))
        if device.kind == KIND and not options.dry_run:
            self._devices.seen(device.id, at=min(last, self._clock.now()))
        return wire.ImportReport(
            device_id=device.id,
            rows=sheet.rows,
            stored=stored,
            duplicates=sum(column.values for column in columns) - stored,
            first=_moment(min(series.times_ms[0] for series in sheet.series)),
            last=last,
            columns=columns,
            notes=sheet.notes,
        )

    def _device(self, id_or_name: str) -> Device:
        name = "".join(filter(str.isprintable, id_or_name)).strip()
        renamed = (device for device in self._devices.all(KIND) if device.display_name == name)
        logger_id = f"{KIND}-{metric_name(name).replace('_', '-')}"
        return (
            self._devices.find(name)
            or next(renamed, None)
            or Device(logger_id, KIND, name or logger_id, self._clock.now())
        )

    def _add(self, tx: Tx, device_id: str, part: Series, *, dry_run: bool) -> int:
        if not dry_run and not self._devices.stored(tx, device_id):
            raise NotFound("The device was deleted during the import")
        known_ms = tx.value(
            f"""SELECT list(epoch_ms(ts)) FROM {self._measurements.relation(part.metric)}
                WHERE device_id = ? AND metric = ? AND ts BETWEEN ? AND ?""",
            device_id,
            part.metric,
            _moment(part.times_ms[0]),
            _moment(part.times_ms[-1]),
        )
        is_new = ~np.isin(part.times_ms, known_ms or [])
        is_new[1:] &= (np.diff(part.times_ms) != 0) | (part.values[1:] != part.values[:-1])
        count = int(is_new.sum())
        if count and not dry_run:
            columns = {"device_id": device_id, "metric": part.metric, "source": SOURCE}
            tx.append(
                "measurements",
                {
                    **{name: [text] * count for name, text in columns.items()},
                    "ts": (part.times_ms[is_new] * 1000).view("datetime64[us]"),
                    "value": part.values[is_new],
                },
            )
        return count


def _parts(series: Series) -> Iterator[Series]:
    """Values of one moment stay together, or the first would hide the others."""
    cuts = np.unique(np.searchsorted(series.times_ms, series.times_ms[::VALUES_PER_WRITE]))[1:]
    for times_ms, values in zip(
        np.split(series.times_ms, cuts), np.split(series.values, cuts), strict=True
    ):
        yield Series(series.heading, series.metric, times_ms, values)


def _moment(time_ms: int) -> datetime:
    return datetime.fromtimestamp(0, UTC) + timedelta(milliseconds=int(time_ms))
