"""Storing a file's readings. Nothing is stored unless all of it can be read."""

import asyncio
from collections import Counter
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta, tzinfo
from functools import partial

import msgspec
import numpy as np
from numpy.typing import NDArray

from hivehive.core.clock import Clock
from hivehive.core.db import Db, Tx
from hivehive.core.errors import Conflict, Invalid, Unavailable
from hivehive.core.store import Store
from hivehive.core.wording import Message
from hivehive.devices.loggers import continuity, wire
from hivehive.devices.loggers.import_log import KIND, SOURCE, ImportLog
from hivehive.devices.loggers.reading.sheet import Sheet, digest_of, question_from, read_sheet
from hivehive.devices.loggers.reading.weather import FileSeries
from hivehive.measurements.devices import Device
from hivehive.measurements.feature import Fleet
from hivehive.measurements.units import units_of

# Devices' own writes wait for at most this many values.
VALUES_PER_WRITE = 20_000
# How much of a file its preview shows.
FIRST_ROWS = 6
CHART_STRETCHES = 100


@dataclass
class _Comparison:
    """A file beside what one device has stored."""

    device: Device
    plan: continuity.ImportPlan
    # Each part of a series that has values which the device lacks, and which those are.
    additions: list[tuple[FileSeries, NDArray[np.bool_]]]
    # For each metric, how many values differ from those stored for the same moment.
    differing: Counter[str]
    is_new_device: bool = False

    @property
    def new(self) -> int:
        return sum(int(is_new.sum()) for _, is_new in self.additions)

    @property
    def known(self) -> int:
        return sum(len(series.values) for series in self.plan.series) - self.new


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
            preview = await asyncio.to_thread(_preview_of, sheet)
            try:
                if not sheet.questions:
                    compared = await self._destination(sheet, options)
                    preview.report = _report(sheet, compared)
                    preview.series = sorted(compared.plan.stored)
            except Invalid as error:
                sheet.questions.append(question_from(error))
            except Conflict as error:
                sheet.questions.append(wire.Question(error.message, "rename"))
            return preview

    async def load(self, content: bytes, options: wire.ImportOptions) -> wire.ImportReport:
        """A device keeps the values that it already has, so this can be repeated safely."""
        async with self._alone():
            sheet = await self._read(content, options)
            for asked in sheet.questions:
                details = {"option": asked.option, "answers": asked.answers} if asked.option else {}
                details |= {"column": asked.column} if asked.column else {}
                raise Invalid(asked.message, None, **details)
            compared = await self._destination(sheet, options)
            report = _report(sheet, compared)
            if not options.dry_run:
                report.import_id = await self._store_values(sheet, options, compared, report)
            return report

    @asynccontextmanager
    async def _alone(self) -> AsyncIterator[None]:
        if self._running.locked():
            raise Unavailable("Another file is being imported; try again when that is done")
        async with self._running:
            yield

    async def _read(self, content: bytes, options: wire.ImportOptions) -> Sheet:
        remembered = {} if options.forget else await self._import_log.remembered()
        now = self._clock.now()
        return await asyncio.to_thread(read_sheet, content, options, remembered, self._zone, now)

    async def _destination(self, sheet: Sheet, options: wire.ImportOptions) -> _Comparison:
        """Where only a name points to a logger, its stored values decide, or else the owner."""
        serial = continuity.serial_of(sheet, options)
        match = await self._store.read(
            lambda db: continuity.matching_devices(db, self._devices, options, serial)
        )
        doubtful = []
        for device in match.devices:
            compared = await self._compared(device, sheet, rename=options.rename)
            is_same_file = compared.known and not compared.differing and not options.device
            if match.is_plain or is_same_file:
                return compared
            # One logger cannot have measured other values at the same moments.
            if options.device or compared.differing.total() * 2 <= compared.known:
                doubtful.append(device)
        if doubtful:
            names = " or ".join(f"{device.label!r} ({device.id})" for device in doubtful)
            raise Invalid(
                Message(
                    "Does this file continue {choices}? Choose that logger, or a new one",
                    choices=names,
                ),
                option="device",
                answers=[device.id for device in doubtful],
            )
        device = continuity.new_logger(self._devices, options, self._clock.now())
        return replace(await self._compared(device, sheet, rename=False), is_new_device=True)

    async def _compared(self, device: Device, sheet: Sheet, *, rename: bool) -> _Comparison:
        plan = await self._store.read(
            lambda db: continuity.plan_for(db, device.id, sheet, rename=rename), patient=True
        )
        compared = _Comparison(device, plan, [], Counter())
        old_names = {move.new: move.old for move in plan.renamings if rename}
        for series in plan.series:
            metric = old_names.get(series.metric, series.metric)
            is_vacated = metric == series.metric and metric in old_names.values()
            for part in _parts(series):
                is_new, differing = np.ones(len(part.values), dtype=np.bool_), 0
                if not is_vacated:
                    compare = partial(self._compare, device.id, metric, part)
                    is_new, differing = await self._store.read(compare)
                if differing and series.metric not in old_names:
                    compared.differing[series.metric] += differing
                if is_new.any():
                    compared.additions.append((part, is_new))
        return compared

    async def _store_values(
        self,
        sheet: Sheet,
        options: wire.ImportOptions,
        compared: _Comparison,
        report: wire.ImportReport,
    ) -> int | None:
        """Gives the import's number, unless it adds nothing."""
        device, now = compared.device, self._clock.now()
        entry = wire.PastImport(0, device.id, options.file_name, now, report.first, report.last, 0)
        serial = continuity.serial_of(sheet, options)

        def begin(tx: Tx) -> int | None:
            if compared.is_new_device:
                self._devices.ensure(tx, device)
            self._import_log.remember(tx, digest_of(sheet.table), sheet.choices)
            continuity.record(tx, compared.plan, rename=options.rename)
            if not compared.additions:
                return None
            return self._import_log.begin(tx, entry, serial, added_device=compared.is_new_device)

        if import_id := await self._store.write(begin):
            for part, is_new in compared.additions:
                await self._store.write(partial(self._add, device.id, import_id, part, is_new))
        if device.kind == KIND:
            self._devices.seen(device.id, at=min(report.last, now))
        return import_id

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


def _report(sheet: Sheet, compared: _Comparison) -> wire.ImportReport:
    """Adds to the sheet's notes what the comparison showed."""
    plan = compared.plan
    for metric, count in compared.differing.items():
        sheet.notes.append(
            Message(
                "Values of {metric} that differ from those stored for the same moment: {count}; "
                "the stored ones stay",
                metric=metric,
                count=count,
            )
        )
    metrics = {series.metric for series in plan.series}
    if metrics - plan.stored and (unused := plan.unused - metrics):
        sheet.notes.append(
            Message(
                "No column continues the earlier series {metrics}; to continue one, choose it as "
                "a column's metric",
                metrics=", ".join(sorted(unused)),
            )
        )
    return wire.ImportReport(
        device_id=compared.device.id,
        device_name=compared.device.label,
        is_new_device=compared.is_new_device,
        rows=sheet.rows,
        stored=compared.new,
        duplicates=compared.known,
        first=_moment(min(series.times_ms[0] for series in plan.series)),
        last=_moment(max(series.times_ms[-1] for series in plan.series)),
        columns=[wire.ImportedColumn(s.heading, s.metric, len(s.values)) for s in plan.series],
        notes=sheet.notes,
        renamings=plan.renamings,
    )


def _preview_of(sheet: Sheet) -> wire.ImportPreview:
    zone = None if sheet.names_own_zone else sheet.choices.time_zone
    return wire.ImportPreview(
        sheets=sheet.sheets,
        headings=sheet.table.headings,
        rows=[[cell[:100] for cell in cells] for cells in sheet.table.sample[:FIRST_ROWS]],
        choices=msgspec.structs.replace(sheet.choices, time_zone=zone),
        found=sheet.found,
        columns=[_column(series) for series in sheet.columns],
        questions=sheet.questions,
        notes=sheet.notes,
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
        units=[unit.name for unit in units_of(series.metric)],
        skipped=series.skipped,
        values=count,
        times=(series.times_ms[shown] / 1000).tolist(),
        points=series.values[shown].tolist(),
    )
