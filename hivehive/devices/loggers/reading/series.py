"""From columns of numbers to the station's series: each with a metric, in the station's unit."""

import re
from collections.abc import Container
from dataclasses import dataclass
from itertools import count

import numpy as np
from numpy.typing import NDArray

from hivehive.core.errors import Invalid
from hivehive.core.wording import Message
from hivehive.devices.loggers.reading import weather
from hivehive.devices.loggers.reading.columns import SkippedCells, ValueColumn
from hivehive.devices.loggers.reading.headings import meaning_of, why_skipped
from hivehive.devices.loggers.reading.stamps import DAY_S
from hivehive.devices.loggers.reading.table import FileTable, with_unit
from hivehive.devices.loggers.reading.time_columns import column_named
from hivehive.devices.loggers.reading.times import Seconds
from hivehive.devices.loggers.reading.weather import RAIN, FileSeries, Values
from hivehive.devices.loggers.wire import (
    Choices,
    ColumnChoice,
    Question,
    SkipReason,
)
from hivehive.measurements.metrics import QUANTITIES, Meaning, metric_name, numbered
from hivehive.measurements.units import UNITS, Unit, suffix_of, unit_in, unit_named, units_of

_UNNAMED = re.compile(r"(no_\d+_)?(value|state|wert|field|ch|channel|column|sensor|data)?_?\d*")
_UNIT_DETAIL = re.compile(r"(?:unit|einheit)\w*\W+?(°?[CF]|Celsius|Fahrenheit)\b", re.IGNORECASE)
_IMPERIAL = {"c": UNITS["°F"], "mm": UNITS["in"], "hpa": UNITS["inHg"], "m_s": UNITS["mph"]}
# Without a unit, `Battery` or `Light` may be anything, and keeps its own name.
_NEED_A_UNIT = ("battery_pct", "battery_voltage_v", "illuminance_lux", "solar_radiation_w_m2")
# Air pressure varies so little that its size gives its unit away.
_PRESSURES = {"hPa": (800, 1100), "Pa": (60_000, 110_000), "kPa": (60, 110), "inHg": (20, 33)}
_SPREADSHEET_DAYS_TO_1970 = 25_569


def free_name(metric: str, taken: Container[str]) -> str:
    return next(name for n in count(1) if (name := numbered(metric, n)) not in taken)


@dataclass
class Namer:
    """A row whose moment is NaN is left out."""

    table: FileTable
    moments: Seconds
    skipped_cells: SkippedCells
    choices: Choices
    notes: list[Message]
    questions: list[Question]

    def resolve(self, columns: list[ValueColumn], wishes: dict[str, ColumnChoice]) -> set[str]:
        """Adds choices, by a column's number or heading. Gives the headings that got a metric."""
        named = set()
        for name, wish in wishes.items():
            for heading in self._headings_named(name, columns, "columns"):
                old = self._choice(heading)
                skip = False if wish.metric and wish.skip is None else wish.skip
                self.choices.columns[heading] = ColumnChoice(
                    wish.metric or old.metric,
                    wish.unit or (None if wish.metric else old.unit),
                    old.skip if skip is None else skip,
                )
                named |= {heading} if wish.metric else set()
        for option in weather.OPTIONS.values():
            if (name := getattr(self.choices, option)) not in (None, weather.NONE):
                headings = self._headings_named(name, columns, option)
                setattr(self.choices, option, next(iter(headings), weather.NONE))
        return named

    def series(self, columns: list[ValueColumn]) -> list[FileSeries]:
        found = [self._series(column) for column in columns]
        kept = [series for series in found if not series.skipped and len(series.values)]
        for series, column in zip(found, columns, strict=True):
            if not series.skipped and _UNNAMED.fullmatch(series.metric):
                self._remark_on_unnamed(column)
        weather.choose_columns(kept, self.choices, self.table.maker, self.questions)
        is_imperial = any(series.unit in _IMPERIAL.values() for series in kept)
        for series in kept:
            if series.quantity and not series.unit and units_of(series.metric):
                series.unit = self._unstated_unit(series, is_imperial)
                series.values = series.unit.converted(series.values)
            if series.metric == RAIN:
                weather.count_rain(series, self.choices, self.notes)
        self._give_names(kept)
        for series in kept:
            self._remark_on(series)
        return [series for series in found if len(series.values)]

    def _headings_named(self, name: str, columns: list[ValueColumn], option: str) -> list[str]:
        names = [*self.table.headings, *(column.heading for column in columns)]
        index = column_named(name, names, option)
        return [c.heading for c in columns if c.index == index or c.heading == names[index]]

    def _choice(self, heading: str) -> ColumnChoice:
        return self.choices.columns.get(heading) or ColumnChoice()

    def _series(self, column: ValueColumn) -> FileSeries:
        """As far as its heading, its cells and the owner tell. An unstated unit comes later."""
        choice, written = self._choice(column.heading), next(iter(column.pieces))
        name = self.table.maker.spelled_out(column.heading)
        stated = unit_named(choice.unit or written)
        if choice.unit and not stated:
            known = ", ".join(UNITS)
            raise Invalid(
                Message("Unknown unit {unit!r}; use one of {known}", unit=choice.unit, known=known),
                option="columns",
            )
        if written or choice.unit:
            name = with_unit(name, stated.name if stated and stated.suffix == "c" else written)
        wanted = choice.metric or weather.chosen_metric(column.heading, self.choices)
        meaning = _meaning(name, wanted, stated)
        skipped = None if wanted else why_skipped(name)
        if not (meaning.quantity or skipped or wanted):
            skipped = self._why_no_metric(column)
        if choice.skip is not None:
            skipped = "chosen" if choice.skip else None
        if choice.unit and stated and stated != meaning.unit and not skipped:
            raise Invalid(
                Message(
                    "{column!r} cannot go from {unit} to {metric}; choose a metric that ends in "
                    "_{suffix}",
                    column=column.heading,
                    unit=stated.name,
                    metric=meaning.metric,
                    suffix=stated.suffix,
                ),
                option="columns",
            )
        raw = [np.array(piece.values) for piece in column.pieces.values()]
        values = raw
        if unit := meaning.unit:
            own = [None if choice.unit else unit_named(written) for written in column.pieces]
            units = [one if one and one.suffix == unit.suffix else unit for one in own]
            values = [one.converted(numbers) for one, numbers in zip(units, raw, strict=True)]
        rows = np.concatenate([piece.rows for piece in column.pieces.values()])
        times = self.moments[rows]
        order = np.lexsort((rows, times))[: np.count_nonzero(~np.isnan(times))]
        times_ms: NDArray[np.int64] = np.round(times[order] * 1000).astype(np.int64)
        return FileSeries(
            column.heading,
            name,
            *meaning,
            is_named=bool(choice.metric) or name == meaning.metric,
            is_chosen=bool(wanted),
            skipped=skipped,
            times_ms=times_ms,
            values=np.concatenate(values)[order],
            raw=np.concatenate(raw)[order],
        )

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
        is_long = len(values) > (1 if column.index == 0 else 9)
        if is_whole and is_long and max((steps == 1).mean(), (steps == -1).mean()) > 0.9:
            return "counter"
        for seconds in (values, (values - _SPREADSHEET_DAYS_TO_1970) * DAY_S):
            if (np.abs(seconds - moments) < 1.6 * DAY_S).all():
                return "time"
        return "identifier" if is_whole and not steps.any() and values[0] >= 1e6 else None

    def _unstated_unit(self, series: FileSeries, is_imperial: bool) -> Unit:
        """The unit that the values are taken to be in. Where that is not plain, it asks."""
        units, suffix, system = (
            units_of(series.metric),
            suffix_of(series.metric),
            self.choices.units,
        )
        middle = float(np.median(series.values))
        detail = _UNIT_DETAIL.search("\n".join(self.table.details))
        sized = [UNITS[name] for name, (low, high) in _PRESSURES.items() if low <= middle <= high]
        if suffix == "hpa" and sized:
            units = sized
        elif suffix == "c" and detail:
            return unit_named(detail[1]) or units[0]
        elif system == "imperial" and suffix in _IMPERIAL:
            return _IMPERIAL[suffix]
        elif _has_odd_size(series, suffix, middle):
            names = [unit.name for unit in units]
            message = Message(
                "{column!r} names no unit, and has values like {value:g}; choose its unit or "
                "metric",
                column=series.heading,
                value=middle,
            )
            self.questions.append(Question(message, "columns", names, series.heading))
            return units[0]
        elif suffix in ("c", "mm") and not system:
            is_hot = suffix == "c" and (middle > 32 or np.quantile(series.values, 0.9) > 45)
            if is_imperial or is_hot or self.table.maker.hides_units:
                message = Message(
                    "{column!r} names no unit, and has values like {value:g}; choose the units: "
                    "metric (°C, mm) or imperial (°F, in)",
                    column=series.heading,
                    value=middle,
                )
                if all(asked.option != "units" for asked in self.questions):
                    self.questions.append(Question(message, "units", ["metric", "imperial"]))
                return units[0]
        if not (series.is_named or system):
            self.notes.append(
                Message(
                    "{heading!r} names no unit, and was taken to be in {unit}",
                    heading=series.heading,
                    unit=units[0].name,
                )
            )
        return units[0]

    def _give_names(self, kept: list[FileSeries]) -> None:
        """No two series share a metric, and the weather's go only to a chosen series."""
        if all(series.metric != "pressure_hpa" for series in kept):
            for series in kept:  # As from a weather station, the only pressure is the pressure.
                if series.metric == "sea_level_pressure_hpa" and not series.is_named:
                    series.metric = "pressure_hpa"
        taken: set[str] = set()
        for series in sorted(
            kept, key=lambda s: (not s.is_chosen, not s.is_named, weather.rank(s), s.number or 0)
        ):
            unfree = taken if series.is_chosen else taken | {weather.AIR, weather.WIND}
            if series.metric in taken and series.is_chosen:
                message = Message("Two columns cannot both become {metric}", metric=series.metric)
                self.questions.append(Question(message, "columns"))
            if series.metric in unfree:
                wanted = numbered(series.metric, series.number or 1)
                series.metric = free_name(series.metric, unfree) if wanted in unfree else wanted
            taken.add(series.metric)

    def _remark_on_unnamed(self, column: ValueColumn) -> None:
        if column.is_headed:
            self.notes.append(
                Message(
                    "{heading!r} does not say what was measured; choose a metric to have it "
                    "charted",
                    heading=column.heading,
                )
            )
        else:
            message = Message(
                "No heading says what {column!r} measured; choose a metric, or skip",
                column=column.heading,
            )
            self.questions.append(Question(message, "columns"))

    def _remark_on(self, series: FileSeries) -> None:
        if quantity := QUANTITIES.get(series.metric):
            values: Values = series.values
            if len(odd := values[(values < quantity.lowest) | (values > quantity.highest)]):
                self.notes.append(
                    Message(
                        "{heading!r} reaches {value}, which is hardly {metric}; check its unit",
                        heading=series.heading,
                        value=odd[0],
                        metric=series.metric,
                    )
                )
        if repeats := int((np.diff(series.times_ms) == 0).sum()):
            self.notes.append(
                Message(
                    "{heading!r} has several values for one moment, and all were kept: "
                    "{count} more",
                    heading=series.heading,
                    count=repeats,
                )
            )


def _meaning(name: str, wanted: str | None, stated: Unit | None) -> Meaning:
    """`wanted` is the owner's metric, and `stated` a unit from the owner or from the cells."""
    meaning = meaning_of(name)
    if wanted:
        metric = metric_name(wanted)
        fits = meaning.unit and meaning.unit.suffix == suffix_of(metric)
        unit = meaning.unit if fits else unit_in(name, metric)
        meaning = Meaning(metric, metric if suffix_of(metric) else None, unit)
    elif meaning.metric.endswith("_pct") and _UNNAMED.fullmatch(meaning.metric[:-4]):
        meaning = Meaning("humidity_pct", "humidity_pct", UNITS["%"])
    elif not meaning.quantity and weather.counts_tips(name):
        meaning = Meaning(RAIN, RAIN)
    if stated and meaning.quantity and stated.suffix == suffix_of(meaning.metric):
        return meaning._replace(unit=stated)
    if meaning.quantity in _NEED_A_UNIT and not (meaning.unit or wanted):
        return Meaning(metric_name(name))
    return meaning


def _has_odd_size(series: FileSeries, suffix: str, middle: float) -> bool:
    """Whether values without a unit are not plainly in the station's. A speed never is."""
    if suffix == "pct":
        return bool(0 < series.values.max() <= 1 or middle > 110)
    is_speed = suffix == "m_s" and not series.is_named
    return is_speed or suffix == "hpa" or (suffix == "c" and middle > 130)
