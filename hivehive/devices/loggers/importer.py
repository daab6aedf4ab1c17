"""Storing a file's readings. Nothing is stored unless all of it can be read."""

import asyncio
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager
from dataclasses import replace
from datetime import UTC, datetime, timedelta, tzinfo
from functools import partial

import numpy as np
from numpy.typing import NDArray

from hivehive.core.clock import Clock
from hivehive.core.db import Db, Tx
from hivehive.core.errors import Conflict, Invalid, Unavailable
from hivehive.core.store import Store
from hivehive.devices.loggers import continuity, wire
from hivehive.devices.loggers.import_log import KIND, SOURCE, ImportLog
from hivehive.devices.loggers.reading.naming import FileSeries, suffix_of
from hivehive.devices.loggers.reading.sheet import Sheet, open_sheet, question_from, read_sheet
from hivehive.devices.loggers.reading.units import units_of
from hivehive.devices.loggers.wire import note
from hivehive.measurements.devices import Device
from hivehive.measurements.feature import Fleet
from hivehive.measurements.metrics import metric_name

# Devices' own writes wait for at most this many values.
VALUES_PER_WRITE = 20_000


class Importer:
    def __init__(
        self, store: Store, clock: Clock, zone: tzinfo, fleet: Fleet, import_log: ImportLog
    ) -> None:
        self._store = store
        self._clock = clock
        self._zone = zone
        self._devices = fleet.devices
        self._measurements = fleet.measurements
        self._import_log = import_log
        self._running = asyncio.Lock()

    async def preview(self, content: bytes, options: wire.ImportOptions) -> wire.ImportPreview:
        async with self._alone():
            try:
                sheet = await self._read(content, options)
            except Invalid as error:
                return wire.ImportPreview(questions=[question_from(error)])
            report = None
            try:
                if not sheet.questions:
                    report = await self._store_sheet(sheet, options, dry_run=True)
            except Conflict as error:
                sheet.questions.append(wire.Question(error.message, "rename"))
            return await asyncio.to_thread(preview_of, sheet, report)

    async def load(self, content: bytes, options: wire.ImportOptions) -> wire.ImportReport:
        """A device keeps the values that it already has, so this can be repeated safely."""
        async with self._alone():
            sheet = await self._read(content, options)
            for asked in sheet.questions:
                details = {"option": asked.option, "answers": asked.answers} if asked.option else {}
                raise Invalid(asked.message, None, **details)
            return await self._store_sheet(sheet, options, dry_run=options.dry_run)

    @asynccontextmanager
    async def _alone(self) -> AsyncIterator[None]:
        if self._running.locked():
            raise Unavailable("Another file is being imported; try again when that is done")
        async with self._running:
            yield

    async def _read(self, content: bytes, options: wire.ImportOptions) -> Sheet:
        sheet = await asyncio.to_thread(open_sheet, content, options)
        remembered = wire.Choices()
        if not options.forget:
            remembered = await self._import_log.remembered(sheet.table.headings)
        now = self._clock.now()
        await asyncio.to_thread(read_sheet, sheet, options, remembered, self._zone, now)
        return sheet

    async def _store_sheet(
        self, sheet: Sheet, options: wire.ImportOptions, *, dry_run: bool
    ) -> wire.ImportReport:
        device, now = self._device(options.device), self._clock.now()
        plan = await self._store.read(
            lambda db: continuity.plan_for(db, device.id, sheet, rename=options.rename),
            patient=True,
        )
        sheet.notes += plan.notes
        additions = await self._additions(plan, sheet, rename=options.rename)
        first = _moment(min(series.times_ms[0] for series in plan.series))
        last = _moment(max(series.times_ms[-1] for series in plan.series))

        def begin(tx: Tx) -> int | None:
            is_new = self._devices.stored(tx, device.id) is None
            self._devices.ensure(tx, device)
            self._import_log.remember(tx, sheet.table.headings, sheet.choices)
            continuity.record(tx, plan, rename=options.rename)
            entry = wire.PastImport(0, device.id, options.file_name, now, first, last, 0)
            return self._import_log.begin(tx, entry, added_device=is_new) if additions else None

        import_id = None if dry_run else await self._store.write(begin)
        if import_id:
            for part, is_new in additions:
                await self._store.write(partial(self._add, device.id, import_id, part, is_new))
        if device.kind == KIND and not dry_run:
            self._devices.seen(device.id, at=min(last, now))
        columns = [wire.ImportedColumn(s.heading, s.metric, len(s.values)) for s in plan.series]
        stored = sum(int(is_new.sum()) for _, is_new in additions)
        return wire.ImportReport(
            device_id=device.id,
            rows=sheet.rows,
            stored=stored,
            duplicates=sum(column.values for column in columns) - stored,
            first=first,
            last=last,
            columns=columns,
            notes=[note.text for note in sheet.notes],
            import_id=import_id,
            renamings=plan.renamings,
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

    async def _additions(
        self, plan: continuity.ImportPlan, sheet: Sheet, *, rename: bool
    ) -> list[tuple[FileSeries, NDArray[np.bool_]]]:
        """Each part of a series that has values which the device lacks, and which those are."""
        old_names = {move.new: move.old for move in plan.renamings if rename}
        additions = []
        for series in plan.series:
            differing = 0
            for part in _parts(series):
                metric = old_names.get(series.metric, series.metric)
                is_vacated = metric == series.metric and metric in old_names.values()
                is_new, count = np.ones(len(part.values), dtype=np.bool_), 0
                if not is_vacated:
                    compare = partial(self._compare, plan.device_id, metric, part)
                    is_new, count = await self._store.read(compare)
                differing += count
                if is_new.any():
                    additions.append((part, is_new))
            if differing and series.metric not in old_names:
                sheet.notes.append(note("differs", metric=series.metric, n=differing))
        return additions

    def _compare(
        self, device_id: str, metric: str, part: FileSeries, db: Db
    ) -> tuple[NDArray[np.bool_], int]:
        """Which values are new, and how many others differ from what is stored. Of several values
        for one moment, as many count as known as the device has.
        """
        [(times, values)] = db.rows(
            f"""SELECT list(epoch_ms(ts)), list(value) FROM {self._measurements.relation(metric)}
                WHERE device_id = ? AND metric = ? AND ts BETWEEN ? AND ?""",
            device_id,
            metric,
            _moment(part.times_ms[0]),
            _moment(part.times_ms[-1]),
        )
        order = np.argsort(np.array(times or [], dtype=np.int64))
        known_ms, known = np.array(times or [], np.int64)[order], np.array(values or [])[order]
        start, end = (np.searchsorted(known_ms, part.times_ms, side) for side in ("left", "right"))
        place = np.arange(len(part.times_ms)) - np.searchsorted(part.times_ms, part.times_ms)
        is_single = (end - start == 1) & (place == 0)
        differs = np.abs(known[start[is_single]] - part.values[is_single]) > 0.01
        return place >= end - start, int(differs.sum())

    def _add(
        self, device_id: str, import_id: int, part: FileSeries, is_new: NDArray[np.bool_], tx: Tx
    ) -> None:
        count = int(is_new.sum())
        self._import_log.count(tx, import_id, count)
        texts = {"device_id": device_id, "metric": part.metric, "source": SOURCE}
        tx.append(
            "measurements",
            {
                **{name: [text] * count for name, text in texts.items()},
                "ts": (part.times_ms[is_new] * 1000).view("datetime64[us]"),
                "value": part.values[is_new],
                "import_id": np.full(count, import_id),
            },
        )


def _parts(series: FileSeries) -> Iterator[FileSeries]:
    """Values of one moment stay together, or the first would hide the others."""
    cuts = np.unique(np.searchsorted(series.times_ms, series.times_ms[::VALUES_PER_WRITE]))[1:]
    for times_ms, values in zip(
        np.split(series.times_ms, cuts), np.split(series.values, cuts), strict=True
    ):
        yield replace(series, times_ms=times_ms, values=values)


def _moment(time_ms: int) -> datetime:
    return datetime.fromtimestamp(0, UTC) + timedelta(milliseconds=int(time_ms))


FIRST_ROWS = 6
CHART_STRETCHES = 100


def preview_of(sheet: Sheet, report: wire.ImportReport | None) -> wire.ImportPreview:
    return wire.ImportPreview(
        sheets=sheet.sheets,
        headings=sheet.table.headings,
        rows=[[cell[:100] for cell in cells] for cells in sheet.table.sample[:FIRST_ROWS]],
        choices=sheet.choices,
        found=sheet.found,
        columns=[_column(series) for series in sheet.columns],
        questions=sheet.questions,
        notes=sheet.notes,
        report=report,
    )


def _column(series: FileSeries) -> wire.ColumnPreview:
    # The lowest and highest of each stretch, so that a wrong value shows.
    count = len(series.values)
    stretches = np.array_split(np.arange(count), min(count, CHART_STRETCHES))
    shown = np.unique(
        [s[pick(series.values[s])] for s in stretches for pick in (np.argmin, np.argmax)]
    )
    return wire.ColumnPreview(
        heading=series.heading,
        metric=series.metric,
        unit=series.unit.name if series.unit else None,
        units=[unit.name for unit in units_of(suffix_of(series.metric))],
        skipped=series.skipped,
        values=count,
        times=(series.times_ms[shown] / 1000).tolist(),
        points=series.values[shown].tolist(),
    )
