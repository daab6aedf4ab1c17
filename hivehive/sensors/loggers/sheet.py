"""Reading a whole file into series of values. All of this blocks, and none of it stores."""

import re
from array import array
from dataclasses import dataclass, field
from datetime import datetime, tzinfo
from functools import reduce
from itertools import count

import numpy as np
from numpy.typing import NDArray

from hivehive.core.errors import Invalid
from hivehive.fleet.metrics import metric_name, numbered
from hivehive.sensors.loggers import times
from hivehive.sensors.loggers.headings import Meaning, meaning_of, with_unit
from hivehive.sensors.loggers.layout import Table, find_table
from hivehive.sensors.loggers.numbers import DecimalSurvey, read_number
from hivehive.sensors.loggers.text import encoding_of
from hivehive.sensors.loggers.wire import DateOrder, DecimalMark, ImportOptions

MAX_SERIES = 256
MAX_VALUES = 3_000_000
# What loggers write for "no value".
NO_VALUE = (-999, -9999, -99999, -999.9, -888.88)

_BLANK = re.compile(r"|[-–—?.]+|#?n/?a|nan|null|none", re.IGNORECASE)
_ROW_NUMBER = re.compile(r"#?|no\.?|nr\.?|id|index|record( rn)?|row|unnamed: 0", re.IGNORECASE)
_METRIC_HEADINGS = ("metric", "sensor", "parameter", "variable", "channel", "measurement")
_DEVICE_HEADINGS = ("device", "device_id", "deviceid", "logger", "station", "site", "location")


@dataclass
class Series:
    """In order of time."""

    heading: str
    metric: str
    times_ms: NDArray[np.int64]
    values: NDArray[np.float64]


@dataclass
class Sheet:
    rows: int
    series: list[Series]
    notes: list[str]


@dataclass
class _Column:
    times_ms: "array[int]" = field(default_factory=lambda: array("q"))
    values: "array[float]" = field(default_factory=lambda: array("d"))


def read_sheet(content: bytes, options: ImportOptions, station_zone: tzinfo) -> Sheet:
    table = find_table(content, encoding_of(content, options.encoding))
    zone = times.zone_in_heading(" ".join(table.headings[c] for c in table.time_columns))
    zone = times.zone_named(options.time_zone) if options.time_zone else zone or station_zone
    return _Reader(table, options, zone).read()


class _Reader:
    """Goes through the table twice: for how it spells dates and numbers, then for its values."""

    def __init__(self, table: Table, options: ImportOptions, zone: tzinfo) -> None:
        self._table = table
        self._zone = zone
        names = [metric_name(heading) if heading else "" for heading in table.headings]
        self._device_columns = [c for c, name in enumerate(names) if name in _DEVICE_HEADINGS]
        # A long table has one column of values, and others that say what each value is.
        self._label_columns = [c for c, name in enumerate(names) if name in _METRIC_HEADINGS]
        if self._label_columns and "value" in names:
            self._label_columns += [c for c, name in enumerate(names) if name == "unit"]
            self._value_columns = [names.index("value")]
        else:
            self._device_columns += self._label_columns
            self._label_columns = []
            self._value_columns = [
                column
                for column, heading in enumerate(table.headings)
                if column not in (*table.time_columns, *self._device_columns)
                and not (_ROW_NUMBER.fullmatch(heading) and (heading or column == 0))
            ]
        self._order, self._mark, runs_backwards = self._survey(options)
        self._clock = times.LocalClock(zone, runs_backwards=runs_backwards)
        self._columns: dict[tuple[int, str, str], _Column] = {}
        self._skipped: dict[str, tuple[int, str]] = {}
        self._has_local_times = False
        self._value_count = 0

    def read(self) -> Sheet:
        rows = 0
        for line, cells in self._table.rows():
            if (time_ms := self._time_ms(line, self._table.time_text(cells))) is None:
                self._skip("rows without a time", line, self._table.delimiter.join(cells))
                continue
            rows += 1
            label = reduce(with_unit, [cells[column] for column in self._label_columns], "")
            for column in self._value_columns:
                self._take(line, time_ms, column, label, cells[column])
        if not self._columns:
            raise Invalid("The table holds no numbers")
        notes = [
            f"Skipped {what}: {n}, first {first}" for what, (n, first) in self._skipped.items()
        ]
        if self._has_local_times:
            name = getattr(self._zone, "key", self._zone) or "this computer's time zone"
            notes.append(f"Times without a zone were read in {name}")
        return Sheet(rows, self._series(notes), notes)

    def _survey(self, options: ImportOptions) -> tuple[DateOrder, DecimalMark, bool]:
        dates, decimals = times.DateOrderSurvey(), DecimalSurvey()
        devices: dict[int, str] = {}
        first = last = ""
        for line, cells in self._table.rows():
            text = self._table.time_text(cells)
            if not text[:1].isdigit() and not times.spelled(text):
                continue
            first, last = first or text, text
            dates.note(line, text)
            for column in self._value_columns:
                decimals.note(line, cells[column])
            for column in self._device_columns:
                if cells[column] and devices.setdefault(column, cells[column]) != cells[column]:
                    raise Invalid(
                        f"Line {line} is from {cells[column]!r} and earlier ones from "
                        f"{devices[column]!r}; import one device's rows at a time"
                    )
        order = options.date_order or dates.order()
        start, end = (times.read_time(text, order) for text in (first, last))
        runs_backwards = bool(start and end and _wall(start) > _wall(end))
        return order, options.decimal or decimals.mark(self._table.delimiter), runs_backwards

    def _time_ms(self, line: int, text: str) -> int | None:
        """None for a row that makes no claim to be a reading, like a sum at the end."""
        moment = times.read_time(text, self._order)
        if moment is None:
            if text[:1].isdigit() or times.spelled(text):
                raise Invalid(f"Line {line}: {text[:60]!r} is not a date between 1970 and 2099")
            return None
        self._has_local_times |= moment.tzinfo is None
        if (seconds := self._clock.seconds(moment)) is None:
            raise Invalid(
                f"Line {line}: the clocks skipped {text!r}, so this logger keeps no summer time; "
                "give the time zone as an offset, like +01:00",
                option="timeZone",
            )
        return round(seconds * 1000)

    def _take(self, line: int, time_ms: int, column: int, label: str, cell: str) -> None:
        heading = label or self._table.headings[column] or f"column {column + 1}"
        number = read_number(cell, self._mark)
        if number is None or number[0] in NO_VALUE:
            if not _BLANK.fullmatch(cell):
                self._skip(f"cells of {self._table.headings[column]!r} without a value", line, cell)
            return
        value, unit = number
        if (collected := self._columns.get((column, heading, unit))) is None:
            collected = self._columns[column, heading, unit] = _Column()
        collected.times_ms.append(time_ms)
        collected.values.append(value)
        self._value_count += 1
        if len(self._columns) > MAX_SERIES or self._value_count > MAX_VALUES:
            raise Invalid(f"A file may hold {MAX_SERIES} metrics and {MAX_VALUES:,} values")

    def _skip(self, what: str, line: int, text: str) -> None:
        earlier, first = self._skipped.get(what) or (0, f"{text[:40]!r} in line {line}")
        self._skipped[what] = (earlier + 1, first)

    def _series(self, notes: list[str]) -> list[Series]:
        """One for each column, even if its cells change their unit from °F to °C."""
        pieces: dict[tuple[int, str, str], list[tuple[_Column, Meaning]]] = {}
        for (column, heading, unit), collected in sorted(self._columns.items()):
            meaning = meaning_of(heading, unit)
            pieces.setdefault((column, heading, meaning.metric), []).append((collected, meaning))
        series: dict[str, Series] = {}
        for (_, heading, plain), parts in pieces.items():
            metric = next(m for n in count(1) if (m := numbered(plain, n)) not in series)
            if any(meaning.is_unit_assumed for _, meaning in parts):
                notes.append(f"{heading!r} names no unit, and was taken to be {metric}")
            times_ms = np.concatenate([collected.times_ms for collected, _ in parts])
            values = np.concatenate([m.converted(np.array(c.values)) for c, m in parts])
            order = np.lexsort((values, times_ms))
            series[metric] = Series(heading, metric, times_ms[order], values[order])
        return list(series.values())


def _wall(moment: datetime) -> datetime:
    return moment.replace(tzinfo=None)
