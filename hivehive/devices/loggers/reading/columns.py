"""Two passes through a table. The first finds its rows' times, its decimal mark and the labels
that part its series; the second gathers each series' numbers.
"""

import re
from array import array
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from hivehive.core.errors import Invalid
from hivehive.core.wording import Message
from hivehive.devices.loggers.reading.headings import (
    is_unit,
    meaning_of,
    why_skipped,
)
from hivehive.devices.loggers.reading.numbers import DecimalSurvey, is_number, read_number
from hivehive.devices.loggers.reading.stamps import read_formatted, read_stamp
from hivehive.devices.loggers.reading.table import FileTable, with_unit
from hivehive.devices.loggers.reading.time_columns import TIME_WORD, TimeColumns
from hivehive.devices.loggers.reading.times import RowTimes, Seconds
from hivehive.devices.loggers.wire import DecimalMark
from hivehive.measurements.units import unit_named, words

MAX_SERIES = 256
MAX_ROWS = 1_500_000

_NEVER_THOUSANDS = ("temperature_c", "humidity_pct", "wind_speed_m_s", "wind_gust_m_s")
_VALUE = re.compile(r"(\w+ )?(values?|val|state|(mess)?wert|valeur|valor|waarde|result)|reading")
_LABEL = re.compile(
    r"(metric|sensor|param(eter)?|variable|channel|kanal|measure(ment)?|entity|quantity|field|feed"
    r"|port|element|datatype|type|name|topic|key|series|statistic|messgröße|größe)"
    r"( (id|name|type|num))?"
)
_DEVICE = re.compile(
    r"(device|logger|stations?|stn|site|location|sensor|gerät|standort)( ?(id|name|abbr))?|mac"
    r"|serial( number)?"
)
_UNIT = re.compile(r"(\w+ )?(units?|einheit|uom|unité)( of measure\w*)?")
_SUMMARY = re.compile(
    r"(min(imum)?|max(imum)?|mean|average|avg|sum(me)?|total|mittel(wert)?|std\w*)\W*", re.I
)


class SkippedCells:
    """Counts what was skipped, and keeps the first of each kind."""

    def __init__(self) -> None:
        self._found: dict[tuple[str, str], tuple[int, str, int]] = {}

    def add(self, code: str, line: int, text: str, heading: str = "") -> None:
        count, example, first = self._found.get((code, heading)) or (0, text[:40], line)
        self._found[code, heading] = (count + 1, example, first)

    def count(self, code: str, heading: str) -> int:
        return self._found.get((code, heading), (0,))[0]

    def notes(self, left_out: set[str]) -> list[Message]:
        return [
            _skipped_note(code, heading, count, example, line)
            for (code, heading), (count, example, line) in self._found.items()
            if heading not in left_out
        ]


def _skipped_note(code: str, heading: str, count: int, example: str, line: int) -> Message:
    if code == "rows":
        what = Message("Skipped rows without a time")
    elif code == "beside":
        what = Message("Skipped notes beside the table")
    else:
        what = Message("Skipped cells of {heading!r} without a value", heading=heading)
    return Message(
        "{what}: {count}, first {example!r} in line {line}",
        what=what,
        count=count,
        example=example,
        line=line,
    )


class TableSurvey:
    """A long table has one column of values, and `labels` that say what each value is."""

    def __init__(
        self, table: FileTable, time: TimeColumns, timeline: RowTimes, only: str | None
    ) -> None:
        self._table, self._time, self._only = table, time, only
        self.skipped_cells, self.decimals = SkippedCells(), DecimalSurvey()
        names = {
            column: words(re.sub(r" \(column \d+\)$", "", heading))
            for column, heading in enumerate(table.headings)
            if column not in time.columns
        }
        self._texts = [c for c in names if self._is_text(c)]
        self.generic = [c for c, name in names.items() if _VALUE.fullmatch(name)]
        self.units = [
            c for c, name in names.items() if _UNIT.fullmatch(name) or self._holds_units(c)
        ]
        self.labels = [c for c, name in names.items() if self.generic and _LABEL.fullmatch(name)]
        self._devices = [c for c in names if _DEVICE.fullmatch(names[c]) and c not in self.labels]
        self._others = [c for c in names if c not in (*self.units, *self.labels, *self._devices)]
        self._codes: dict[int, tuple[dict[str, int], array[int]]] = {
            c: ({}, array("i")) for c in {*self._texts, *self.labels, *self._devices, *self.units}
        }
        self._lines: array[int] = array("i")
        self._go_through(timeline)

    @property
    def value_columns(self) -> list[int]:
        return [column for column in self._others if column not in self.labels]

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        """Those that were found to be readings."""
        lines = iter(self._lines)
        wanted = next(lines, None)
        for line, cells in self._table.rows():
            if line == wanted:
                yield line, cells
                wanted = next(lines, None)

    def groups(self, wall: Seconds) -> NDArray[np.intc]:
        """A number for each row, which the rows of one series share. Finds unnamed labels."""
        numbers = [c for c in self.value_columns if c not in self._texts]
        for column in (c for c in self._texts if c in self.value_columns):
            kinds = self._codes[column][0]
            if not 1 < len(kinds) <= MAX_SERIES or "" in kinds:
                continue
            before = self._distinct(wall, self.labels)
            parts_moments = self._distinct(wall, [*self.labels, column]) > 1.3 * before
            names_quantities = len({meaning_of(kind).quantity for kind in kinds} - {None}) > 1
            if parts_moments or (names_quantities and (self.generic or len(numbers) == 1)):
                self.labels.append(column)
        return self._group_of_rows([*self.labels, *self.units])

    def _distinct(self, wall: Seconds, columns: list[int]) -> int:
        return len(np.unique(wall + 1j * self._group_of_rows(columns)))

    def _group_of_rows(self, columns: list[int]) -> NDArray[np.intc]:
        groups = np.zeros(len(self._lines), dtype=np.intc)
        for column in columns:
            combined = groups * np.int64(MAX_SERIES + 2) + np.array(self._codes[column][1])
            groups = np.unique(combined, return_inverse=True)[1].astype(np.intc)
        return groups

    def _go_through(self, timeline: RowTimes) -> None:
        table, width = self._table, len(self._table.headings)
        counted = [column for column in self._others if not why_skipped(table.headings[column])]
        small = {c for c in counted if meaning_of(table.headings[c]).quantity in _NEVER_THOUSANDS}
        devices: dict[str, None] = {}
        for line, cells in table.rows():
            text = self._time.text(cells)
            stamp = (
                read_formatted(text, table.time_format) if table.time_format else read_stamp(text)
            )
            if not stamp or (0 not in self._codes and _SUMMARY.fullmatch(cells[0])):
                self._leave_out(line, cells, "" if stamp else text)
                continue
            if device := " ".join(filter(None, (cells[column] for column in self._devices))):
                if len(devices) < MAX_SERIES:
                    devices[device] = None
                if self._only not in (None, device):
                    continue
            if len(cells) > width:
                self._note_beside(line, cells)
            if len(self._lines) == MAX_ROWS:
                raise Invalid(
                    Message("A file may hold {limit:,} rows; import it in parts", limit=MAX_ROWS)
                )
            self._lines.append(line)
            timeline.add(line, text, stamp)
            for column, (kinds, codes) in self._codes.items():
                if len(kinds) <= MAX_SERIES:
                    kinds.setdefault(cells[column], len(kinds))
                codes.append(kinds.get(cells[column], MAX_SERIES + 1))
            for column in counted if not table.maker.trailer else ():
                named = table.named_cell(cells[column])
                self.decimals.note(
                    line, named[2] if named else cells[column], is_small=column in small
                )
        if devices and (not self._lines or (len(devices) > 1 and self._only is None)):
            raise Invalid(
                Message(
                    "The file has rows of {devices}; import one device's rows at a time",
                    devices=", ".join(map(repr, list(devices)[:8])),
                ),
                option="only",
                answers=list(devices),
            )
        if not self._lines:
            raise Invalid("No row has a time that can be read", option="timeColumn")

    def _leave_out(self, line: int, cells: list[str], text: str) -> None:
        """Passes over a row that makes no claim to be a reading, like a sum at the end."""
        table = self._table
        has_value = any(is_number(cells[column]) for column in self._others)
        if has_value and (text[:1].isdigit() or re.search(r"\d:\d\d|\d[-/.]\d+[-/.]\d", text)):
            heading = _both([repr(table.headings[c]) for c in self._time.columns])
            raise Invalid(
                Message(
                    "Line {line}: {text!r} is not a date and time, in the column {column}; "
                    "choose another column, or give the time format, like %d.%m.%Y %H:%M",
                    line=line,
                    text=text[:60],
                    column=heading,
                ),
                option="timeColumn",
            )
        first = self._time.columns[0]
        is_heading = table.names[first:][:1] == [cells[first]] and TIME_WORD.search(text)
        if is_heading and not has_value and any(cells[column] for column in self._others):
            raise Invalid(
                Message(
                    "Line {line} begins a table with other headings; import it by itself", line=line
                )
            )
        self.skipped_cells.add("rows", line, table.delimiter.join(cells).strip(table.delimiter))

    def _note_beside(self, line: int, cells: list[str]) -> None:
        width = len(self._table.headings)
        if is_number(cells[width]):
            raise Invalid(
                Message(
                    "Line {line} has {values} values under {headings} headings; give each column "
                    "a heading, and put quotes around decimal commas",
                    line=line,
                    values=len(cells),
                    headings=width,
                )
            )
        self.skipped_cells.add("beside", line, " ".join(cells[width:]).strip())

    def _filled(self, column: int) -> list[str]:
        return [cells[column] for cells in self._table.sample if cells[column]]

    def _is_text(self, column: int) -> bool:
        cells = self._filled(column)
        is_named = any(map(self._table.named_cell, cells))
        return bool(cells) and not is_named and not any(map(is_number, cells))

    def _holds_units(self, column: int) -> bool:
        is_flag = why_skipped(self._table.headings[column]) == "flag"
        return column in self._texts and not is_flag and all(map(is_unit, {*self._filled(column)}))


MAX_VALUES = 3_000_000
# What loggers write for "no value".
NO_VALUE = (-999, -9999, -99999, -999.9, -9999.9, -999.99, -888.88, -6999, -7999, -32768, -3276.8)

_BLANK = re.compile(r"[-–—?.*]+|#?n/?a|nan|null|none", re.IGNORECASE)


@dataclass
class Piece:
    rows: "array[int]" = field(default_factory=lambda: array("i"))
    values: "array[float]" = field(default_factory=lambda: array("d"))


@dataclass
class ValueColumn:
    """One quantity's numbers, in a piece for each unit that was written with them."""

    index: int
    heading: str
    is_headed: bool
    # In a long table, a column beside the values that only says more about them.
    is_detail: bool
    pieces: dict[str, Piece] = field(default_factory=dict)


def gather(table: FileTable, survey: TableSurvey, mark: DecimalMark) -> list[ValueColumn]:
    no_value, trailer = {*NO_VALUE, *table.maker.no_value}, table.maker.trailer
    value_columns = survey.value_columns
    details = {
        column
        for column in value_columns
        if survey.labels and survey.generic and column not in survey.generic
    }
    unit_columns = _unit_columns(table, survey)
    pieces: dict[tuple[int, str, str], Piece] = {}
    count = 0
    for row, (line, cells) in enumerate(survey.rows()):
        label = " ".join(filter(None, [cells[column] for column in survey.labels]))
        for column in value_columns:
            if not (cell := cells[column]):
                continue
            name = "" if column in details else label
            if trailer:
                cell = trailer.sub("", cell)
            elif named := table.named_cell(cell):
                name, cell = f"{label} {named[1]}".strip(), named[2]
            number = read_number(cell, mark)
            if number is None or number[0] in no_value:
                if not _BLANK.fullmatch(cell):
                    survey.skipped_cells.add("cells", line, cell, table.headings[column])
                continue
            unit = number[1] or (cells[unit_columns[column]] if column in unit_columns else "")
            # A cell that names its quantity may stand in any column.
            key = (column if name in (label, "") else -1, name, unit)
            if (piece := pieces.get(key)) is None:
                piece = pieces[key] = Piece()
            piece.rows.append(row)
            piece.values.append(number[0])
            count += 1
        if len(pieces) > MAX_SERIES or count > MAX_VALUES:
            raise Invalid(
                Message(
                    "A file may hold {metrics} metrics and {values:,} values",
                    metrics=MAX_SERIES,
                    values=MAX_VALUES,
                )
            )
    return _columns(table, pieces, details)


def _unit_columns(table: FileTable, survey: TableSurvey) -> dict[int, int]:
    """For a column of values, the column beside it that holds their unit."""
    values = [c for c in survey.value_columns if not why_skipped(table.headings[c])]
    numeric = [c for c in values if any(cells[c][-1:].isdigit() for cells in table.sample)]
    found: dict[int, int] = {}
    for unit in survey.units:
        if free := [
            column for column in survey.generic or numeric or values if column not in found
        ]:
            found[min(free, key=lambda column: (abs(column - unit), column))] = unit
    return found


def _columns(
    table: FileTable, pieces: dict[tuple[int, str, str], Piece], details: set[int]
) -> list[ValueColumn]:
    """A column whose unit changes from °F to °C stays one; from °C to %, it becomes two."""
    measured = {i for i, _, _ in pieces if i >= 0 and not why_skipped(table.headings[i])}
    measured -= details
    kinds: dict[tuple[int, str], dict[str, dict[str, Piece]]] = {}
    for (index, label, unit), piece in sorted(pieces.items(), key=lambda item: item[0][0]):
        own = table.headings[index] if index >= 0 else ""
        if label and index >= 0 and index not in measured:
            label = ""
        is_said = len(measured) > 1 or meaning_of(own).quantity
        heading = f"{label} {own}".strip() if is_said or not label else label
        known = unit_named(unit)
        same = kinds.setdefault((index, heading), {}).setdefault(
            known.suffix if known else unit, {}
        )
        same.setdefault(unit, Piece()).rows.extend(piece.rows)
        same[unit].values.extend(piece.values)
    columns = []
    for (index, heading), by_kind in kinds.items():
        if len(by_kind) == 2 and "" in by_kind:  # Only some cells repeat the unit.
            bare = by_kind.pop("")
            next(iter(by_kind.values())).update(bare)
        for same in by_kind.values():
            name = with_unit(heading, next(iter(same))) if len(by_kind) > 1 else heading
            is_headed = index not in table.unheaded or heading != table.headings[index]
            columns.append(ValueColumn(index, name, is_headed, index in details, same))
    return columns


def _both(names: list[str]) -> object:
    if len(names) == 1:
        return names[0]
    return Message("{one} and {other}", one=names[0], other=_both(names[1:]))
