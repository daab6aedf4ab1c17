"""The second pass through a table: the numbers of each column, or of each label of a long one."""

import re
from array import array
from dataclasses import dataclass, field

from hivehive.core.errors import Invalid
from hivehive.devices.loggers.reading.header import with_unit
from hivehive.devices.loggers.reading.headings import meaning_of
from hivehive.devices.loggers.reading.layout import NAMED_CELL, FileTable
from hivehive.devices.loggers.reading.numbers import read_number
from hivehive.devices.loggers.reading.survey import MAX_SERIES, TableSurvey
from hivehive.devices.loggers.reading.units import unit_named
from hivehive.devices.loggers.wire import DecimalMark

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
            elif column in table.unheaded and (named := NAMED_CELL.fullmatch(cell)):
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
            raise Invalid(f"A file may hold {MAX_SERIES} metrics and {MAX_VALUES:,} values")
    return _columns(table, pieces, details)


def _unit_columns(table: FileTable, survey: TableSurvey) -> dict[int, int]:
    """For a column of values, the column beside it that holds their unit."""
    values = [c for c in survey.value_columns if not meaning_of(table.headings[c]).skipped]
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
    measured = {i for i, _, _ in pieces if i >= 0 and not meaning_of(table.headings[i]).skipped}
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
