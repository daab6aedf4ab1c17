"""Where a file's table is: its delimiter, its headings and its first row.

A CSV sniffer looks for rows of one width, which titles, notes and ragged rows defeat. Here the
table is where dates stand beside numbers.
"""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

from hivehive.core.errors import Invalid
from hivehive.devices.loggers.reading.header import aligned, joined_headings, names_row
from hivehive.devices.loggers.reading.makers import Maker, maker_of
from hivehive.devices.loggers.reading.numbers import is_number
from hivehive.devices.loggers.reading.stamps import is_bare, read_stamp
from hivehive.devices.loggers.reading.text import SPACES, Row, lines_of, rows_of
from hivehive.devices.loggers.reading.time_columns import TIME_WORD, has_parts

SAMPLE_ROWS = 300
DELIMITERS = "\t;|," + SPACES
# A cell that names its quantity, as programs for microcontrollers like to print: `Temp: 14.2`.
NAMED_CELL = re.compile(r"([^\W\d][^:=]{0,30}?) ?[:=] ?([-+]?\d.*)")
# More dated rows than this are a table, and no details of the recording.
_MAX_DATED_DETAILS = 8
_RULE = re.compile(r"[-=_*+| ]*")


@dataclass(frozen=True)
class FileTable:
    content: bytes
    encoding: str
    delimiter: str
    # No two are alike; a column without one is called `column 3`.
    headings: list[str]
    unheaded: frozenset[int]
    # The columns that hold dates, and the rows by which the table was found.
    dated: list[int]
    sample: list[list[str]]
    preamble: list[str]
    names: list[str]
    first_line: int
    maker: Maker

    def rows(self) -> Iterator[Row]:
        """Those below the headings, each with at least a cell for every heading."""
        for line, cells in rows_of(self.content, self.encoding, self.delimiter):
            is_remark = cells[0].startswith("#") and not is_number(cells[-1])
            if line >= self.first_line and not is_remark and cells != self.names:
                cells = _mended(cells, self.maker, len(self.headings))
                yield line, cells + [""] * (len(self.headings) - len(cells))


def find_table(content: bytes, encoding: str) -> FileTable:
    refusal = Invalid(
        "Found no table of readings: the file needs a column of dates and times, like "
        "2026-05-13 08:00, and a column of numbers"
    )
    best: FileTable | None = None
    for delimiter in DELIMITERS:
        if best and delimiter == SPACES and len(best.sample) > _MAX_DATED_DETAILS:
            break
        try:
            sample = list(islice(rows_of(content, encoding, delimiter), SAMPLE_ROWS))
        except Invalid as error:
            refusal = error
            if delimiter == ",":  # Read with spaces, a file with an open quote would seem whole.
                break
            continue
        table = _table(content, encoding, delimiter, sample)
        if table and (not best or len(table.sample) > 2 * len(best.sample)):
            best = table
    if not best:
        raise refusal
    return best


def _table(content: bytes, encoding: str, delimiter: str, sample: list[Row]) -> FileTable | None:
    rows = [cells for _, cells in sample]
    dated = _dated_rows(rows)
    readings = {c: [i for i in found if _has_value(rows[i], c)] for c, found in dated.items()}
    # Of columns that are as full, one that changes: another may repeat when the export began.
    merits = {
        c: (len(found), len({rows[i][c] for i in found}) > 1, -c) for c, found in readings.items()
    }
    column = max(merits, key=merits.__getitem__, default=0)
    if not readings.get(column):
        return None
    data = _without_details(rows, readings[column], column)
    above = [i for i in range(data[0]) if _may_be_heading(rows[i], column)]
    lines = list(islice(lines_of(content, encoding), sample[data[0]][0]))
    header = [rows[i] for i in above]
    if delimiter == SPACES:
        header = [aligned(lines[sample[i][0] - 1], lines[-1]) for i in above]
    width = Counter(len(rows[i]) for i in data).most_common(1)[0][0]
    names = names_row(header, column, width)
    headings = [""] * max(len(rows[i]) for i in data)
    if names is not None:
        headings = joined_headings(header, names, column)
        headings += [""] * (width - len(headings))
    maker = maker_of(headings, rows[data[0]])
    if names is None and maker.columns:
        headings = [*maker.columns, *headings[len(maker.columns) :]][: len(headings)]
    if maker.splits_decimals and not headings[-1]:
        headings.pop()
        rows = [_mended(cells, maker, len(headings)) for cells in rows]
    full = [c for c, found in dated.items() if len(found) * 2 > len(data) or c == column]
    return FileTable(
        content,
        encoding,
        delimiter,
        headings=_distinct(headings),
        unheaded=frozenset(c for c, heading in enumerate(headings) if not heading),
        dated=sorted(c for c in full if c < len(headings)) or [0],
        sample=[(rows[i] + [""] * len(headings))[: len(headings)] for i in data],
        preamble=lines[: sample[data[0] if names is None else above[names]][0] - 1],
        names=[] if names is None else rows[above[names]],
        first_line=sample[above[-1]][0] + 1 if above else 0,
        maker=maker,
    )


def _mended(cells: list[str], maker: Maker, width: int) -> list[str]:
    if maker.splits_decimals and len(cells) == width + 1 and cells[-1].isdecimal():
        return [*cells[:-2], f"{cells[-2]}.{cells[-1]}"]
    return cells


def _dated_rows(rows: list[list[str]]) -> dict[int, list[int]]:
    """For each column, the rows in which it holds a date. A short number needs a heading."""
    dated: dict[int, list[int]] = {}
    headed: set[int] = set()
    year_column = None
    for index, cells in enumerate(rows):
        for column, cell in enumerate(cells):
            if is_bare(cell):
                may_be_time = column in headed or (column < 2 and len(cell) >= 10 and not headed)
                if (column == year_column and len(cell) in (2, 4)) or (
                    may_be_time and read_stamp(cell)
                ):
                    dated.setdefault(column, []).append(index)
            elif len(cell) > 5 and read_stamp(cell):
                dated.setdefault(column, []).append(index)
            elif TIME_WORD.search(cell.lstrip("# ")):
                headed.add(column)
                if re.match(r"\W*(y|jahr)", cell.lower()) and has_parts(_uncommented(cells)):
                    year_column = column
    return dated


def _uncommented(cells: list[str]) -> list[str]:
    return [cell.lstrip("# ") for cell in cells]


def _has_value(cells: list[str], time_column: int) -> bool:
    others = (cell for column, cell in enumerate(cells) if column != time_column)
    return any(is_number(cell) or NAMED_CELL.fullmatch(cell) for cell in others)


def _without_details(rows: list[list[str]], data: list[int], column: int) -> list[int]:
    """Dated lines above the headings, like the start of the recording, are no readings."""
    for count in range(min(len(data) - 1, _MAX_DATED_DETAILS), 0, -1):
        for cells in rows[data[count - 1] + 1 : data[count]]:
            name = cells[column] if len(cells) > max(column, 1) else ""
            if TIME_WORD.search(name) and not any(name in row for row in rows[: data[0]]):
                return data[count:]
    return data


def _may_be_heading(cells: list[str], time_column: int) -> bool:
    """Neither a ruled line, nor a reading whose time or values cannot be read."""
    time = cells[time_column] if time_column < len(cells) else ""
    is_reading = time[:1].isdigit() and not any(cell[:1].isalpha() for cell in cells[:time_column])
    is_empty_reading = is_reading and (read_stamp(time) or _has_value(cells, time_column))
    return not is_empty_reading and not _RULE.fullmatch("".join(cells))


def _distinct(headings: list[str]) -> list[str]:
    names = [heading[:200] or f"column {n}" for n, heading in enumerate(headings, 1)]
    return [
        f"{name} (column {column + 1})" if name in names[:column] else name
        for column, name in enumerate(names)
    ]
