"""From columns of numbers to the station's series: each with a metric, in the station's unit."""

import re
from collections.abc import Container
from dataclasses import dataclass
from itertools import count

import numpy as np
from numpy.typing import NDArray

from hivehive.core.errors import Invalid
from hivehive.core.wording import Message
from hivehive.devices.loggers.reading.columns import SkippedCells, ValueColumn
from hivehive.devices.loggers.reading.headings import Meaning, meaning_of
from hivehive.devices.loggers.reading.stamps import DAY_S
from hivehive.devices.loggers.reading.table import FileTable, with_unit
from hivehive.devices.loggers.reading.times import Seconds, column_named
from hivehive.devices.loggers.reading.units import (
    IMPERIAL,
    UNITS,
    FileUnit,
    Values,
    unit_named,
    units_of,
)
from hivehive.devices.loggers.wire import (
    Choices,
    ColumnChoice,
    ImportNote,
    Question,
    SkipReason,
    note,
)
from hivehive.measurements.metrics import metric_name, numbered

_UNNAMED = re.compile(r"(value|state|wert|field|ch|channel|column|sensor|data)?_?\d*")
_UNIT_DETAIL = re.compile(r"(?:unit|einheit)\w*\W+?(°?[CF]|Celsius|Fahrenheit)\b", re.IGNORECASE)
# Air pressure varies so little that its size gives its unit away.
_PRESSURES = {"hPa": (800, 1100), "Pa": (60_000, 110_000), "kPa": (60, 110), "inHg": (20, 33)}
_PLAUSIBLE = {"temperature_c": (-70, 90), "humidity_pct": (-5, 110)}
_SPREADSHEET_DAYS_TO_1970 = 25_569


@dataclass
class FileSeries:
    """In order of time. `unit` is the file's; the values are in the metric's."""

    heading: str
    # As the table has it, where `heading` comes from the labels of a long one.
    column_heading: str
    written_unit: str
    metric: str
    unit: FileUnit | None
    skipped: SkipReason | None
    times_ms: NDArray[np.int64]
    values: Values


def free_name(metric: str, taken: Container[str]) -> str:
    return next(name for n in count(1) if (name := numbered(metric, n)) not in taken)


def suffix_of(metric: str) -> str:
    return metric.rpartition("_")[2]


@dataclass
class Namer:
    table: FileTable
    moments: Seconds
    skipped_cells: SkippedCells
    choices: Choices
    notes: list[ImportNote]
    questions: list[Question]

    def series(self, columns: list[ValueColumn]) -> list[FileSeries]:
        meanings = [self._meaning(column) for column in columns]
        is_imperial = any(meaning.unit in IMPERIAL.values() for meaning in meanings)
        found = [
            self._series(column, meaning, is_imperial=is_imperial)
            for column, meaning in zip(columns, meanings, strict=True)
        ]
        self._give_names(found, meanings)
        for series in (series for series in found if not series.skipped):
            self._remark_on(series)
        unnamed = [
            repr(series.heading)
            for series, column in zip(found, columns, strict=True)
            if not (series.skipped or column.is_headed) and _UNNAMED.fullmatch(series.metric)
        ]
        if unnamed:
            message = Message(
                "No heading says what {columns} measured; choose a metric, or skip",
                columns=", ".join(unnamed),
            )
            self.questions.append(Question(message, "columns"))
        return found

    def resolve(self, columns: list[ValueColumn], wishes: dict[str, ColumnChoice]) -> set[str]:
        """Adds choices, by a column's number or heading. Gives the headings that got a metric."""
        named = set()
        names = [*self.table.headings, *(column.heading for column in columns)]
        for name, wish in wishes.items():
            index = column_named(name, names, "columns")
            for column in columns:
                if column.index == index or column.heading == names[index]:
                    old = self._choice(column.heading)
                    skip = False if wish.metric and wish.skip is None else wish.skip
                    self.choices.columns[column.heading] = ColumnChoice(
                        wish.metric or old.metric,
                        wish.unit or (None if wish.metric else old.unit),
                        old.skip if skip is None else skip,
                    )
                    named |= {column.heading} if wish.metric else set()
        return named

    def _choice(self, heading: str) -> ColumnChoice:
        return self.choices.columns.get(heading) or ColumnChoice()

    def _meaning(self, column: ValueColumn) -> Meaning:
        choice, written = self._choice(column.heading), next(iter(column.pieces))
        heading = self.table.maker.spelled_out(column.heading)
        unit = unit_named(choice.unit or written)
        if choice.unit and not unit:
            known = ", ".join(UNITS)
            raise Invalid(
                Message("Unknown unit {unit!r}; use one of {known}", unit=choice.unit, known=known),
                option="columns",
            )
        if written or choice.unit:
            heading = with_unit(heading, unit.name if unit and unit.suffix == "c" else written)
        meaning = meaning_of(heading)
        if (
            unit
            and unit.suffix == "pct"
            and re.fullmatch(r"(value|column_\d+)_pct", meaning.metric)
        ):
            meaning = Meaning("humidity_pct", "humidity_pct", rank=2)
        if choice.metric:
            metric = metric_name(choice.metric)
            if units_of(suffix := suffix_of(metric)):
                own = meaning.unit if meaning.unit and meaning.unit.suffix == suffix else None
                meaning = Meaning(metric, metric, own, rank=-2)
            else:
                meaning = Meaning(metric, rank=-2)
        elif not meaning.quantity and not meaning.skipped:
            meaning = meaning._replace(skipped=self._why_no_metric(column))
        if choice.skip is not None:
            meaning = meaning._replace(skipped="chosen" if choice.skip else None)
        if choice.unit and unit and unit.suffix != suffix_of(meaning.metric) and not choice.skip:
            raise Invalid(
                Message(
                    "{column!r} cannot go from {unit} to {metric}; choose a metric that ends in "
                    "_{suffix}",
                    column=column.heading,
                    unit=unit.name,
                    metric=meaning.metric,
                    suffix=unit.suffix,
                ),
                option="columns",
            )
        fits = unit and unit.suffix == suffix_of(meaning.metric)
        return meaning._replace(unit=unit) if fits else meaning

    def _why_no_metric(self, column: ValueColumn) -> SkipReason | None:
        """What the numbers give away under a heading that was not understood."""
        (unit, piece), *_ = column.pieces.items()
        if unit or column.index < 0:
            return None
        values, moments = np.array(piece.values), self.moments[np.array(piece.rows)]
        steps, is_whole = np.diff(values), bool((values % 1 == 0).all())
        texts = self.skipped_cells.count("cells", column.heading)
        is_sparse = len(values) * 2 <= len(self.moments) and bool(self.table.names)
        if column.is_detail or texts > len(values) or (is_sparse and not column.is_headed):
            return "note"
        is_first = column.index == 0
        is_long = len(values) > (1 if is_first else 9)
        if is_whole and is_long and max((steps == 1).mean(), (steps == -1).mean()) > 0.9:
            return "counter"
        if is_first and not column.is_headed and is_whole and len(values) == 1:
            return "counter"
        days = moments / DAY_S
        dates = moments.astype("datetime64[s]")
        of_year = (dates - dates.astype("datetime64[Y]")).astype(float) / DAY_S + 0.5
        counts = [days + _SPREADSHEET_DAYS_TO_1970, *([of_year] if steps.any() else [])]
        if (
            any((np.abs(values - c) < 1.6).all() for c in counts)
            or (np.abs(values - moments) < DAY_S).all()
        ):
            return "time"
        return "identifier" if is_whole and not steps.any() and values[0] >= 1e6 else None

    def _series(self, column: ValueColumn, meaning: Meaning, *, is_imperial: bool) -> FileSeries:
        raw = {written: np.array(piece.values) for written, piece in column.pieces.items()}
        unit = meaning.unit
        if meaning.quantity and not unit and not meaning.skipped:
            numbers = np.concatenate(list(raw.values()))
            unit = self._unstated_unit(column.heading, meaning.metric, numbers, is_imperial)
        parts = []
        for written, numbers in raw.items():
            own = None if self._choice(column.heading).unit else unit_named(written)
            parts.append((own or unit).converted(numbers) if unit else numbers)
        values = np.concatenate(parts)
        if unit == UNITS["0.1 mm"]:
            values = np.maximum(values, 0)  # KNMI writes -1 for a trace of rain.
        rows = np.concatenate([piece.rows for piece in column.pieces.values()])
        times_ms = np.round(self.moments[rows] * 1000).astype(np.int64)
        order = np.lexsort((rows, times_ms))
        return FileSeries(
            column.heading,
            self.table.headings[column.index] if column.index >= 0 else column.heading,
            next(iter(raw)),
            meaning.metric,
            unit,
            meaning.skipped,
            times_ms[order],
            values[order],
        )

    def _unstated_unit(
        self, heading: str, metric: str, values: Values, is_imperial: bool
    ) -> FileUnit:
        suffix, middle = suffix_of(metric), float(np.median(values))
        unit, question = units_of(suffix)[0], None
        which_unit = Message(
            "{column!r} names no unit, and has values like {value:g}; choose its unit",
            column=heading,
            value=middle,
        )
        detail = _UNIT_DETAIL.search("\n".join(self.table.preamble))
        if suffix == "hpa":
            sized = [name for name, (low, high) in _PRESSURES.items() if low <= middle <= high]
            unit = UNITS[sized[0]] if sized else unit
            question = None if sized else Question(which_unit, "columns")
        elif suffix == "pct":
            if 0 < values.max() <= 1 or middle > 110:
                message = Message(
                    "{column!r} names no unit, and has values like {value:g}; choose its unit or "
                    "metric",
                    column=heading,
                    value=middle,
                )
                question = Question(message, "columns")
        elif self.choices.units:
            return IMPERIAL[suffix] if self.choices.units == "imperial" else unit
        elif suffix == "c" and detail:
            return unit_named(detail[1]) or unit
        elif suffix == "c" and middle > 130:
            question = Question(which_unit, "columns")
        elif (
            is_imperial
            or self.table.maker.hides_units
            or (suffix == "c" and (middle > 32 or np.quantile(values, 0.9) > 45))
        ):
            message = Message(
                "{column!r} names no unit, and has values like {value:g}; choose the units: "
                "metric (°C, mm) or imperial (°F, in)",
                column=heading,
                value=middle,
            )
            question = Question(message, "units", ["metric", "imperial"])
        if not question:
            self.notes.append(note("unit", heading=heading, unit=unit.name))
        elif all(asked.option != "units" or question.option != "units" for asked in self.questions):
            self.questions.append(question)
        return unit

    def _give_names(self, found: list[FileSeries], meanings: list[Meaning]) -> None:
        """No two series share a metric, and the plain name goes to the likeliest."""
        kept = [pair for pair in zip(found, meanings, strict=True) if not pair[0].skipped]
        kept.sort(key=lambda pair: (pair[1].rank, pair[1].number or 0))
        for plain in ("temperature_c", "humidity_pct"):
            # A logger's only thermometer is its temperature, whatever word stands beside it.
            alike = [(s, m) for s, m in kept if m.quantity == plain]
            names = [f"{place}_{plain}" for place in ("indoor", "surface", "water", "device")]
            if all(s.metric != plain for s, _ in alike):
                for series, meaning in alike:
                    if series.metric in names[: 4 if len(alike) == 1 else 1] and meaning.rank >= 0:
                        series.metric = plain
        taken: set[str] = set()
        for series, meaning in kept:
            if series.metric in taken and meaning.rank == -2:
                message = Message("Two columns cannot both become {metric}", metric=series.metric)
                self.questions.append(Question(message, "columns"))
            wanted = numbered(series.metric, meaning.number or 1)
            is_free = series.metric in taken and wanted not in taken
            series.metric = wanted if is_free else free_name(series.metric, taken)
            taken.add(series.metric)

    def _remark_on(self, series: FileSeries) -> None:
        heading = series.heading
        if _UNNAMED.fullmatch(series.metric):
            self.notes.append(note("unnamed", heading=heading))
        low, high = _PLAUSIBLE.get(series.metric, (-np.inf, np.inf))
        if len(odd := series.values[(series.values < low) | (series.values > high)]):
            self.notes.append(note("odd", heading=heading, value=odd[0], metric=series.metric))
        if repeats := int((np.diff(series.times_ms) == 0).sum()):
            self.notes.append(note("repeats", heading=heading, n=repeats))
