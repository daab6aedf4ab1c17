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
from hivehive.devices.loggers.reading.files import SPACES, Row, lines_of, rows_of, words_of
from hivehive.devices.loggers.reading.headings import (
    Maker,
    is_unit,
    maker_of,
    meaning_of,
)
from hivehive.devices.loggers.reading.numbers import is_number
from hivehive.devices.loggers.reading.stamps import is_bare, is_clock, read_formatted, read_stamp
from hivehive.devices.loggers.reading.time_columns import TIME_WORD, has_parts
from hivehive.measurements.metrics import metric_name

SAMPLE_ROWS = 300
DELIMITERS = "\t;|," + SPACES
# A cell that names its quantity, as programs for microcontrollers like to print: `Temp: 14.2`.
_NAMED_CELL = re.compile(r"([^\W\d][^:=]{0,30}?) ?[:=] ?([-+]?\d.*)")
# More dated rows than this are a table, and no details of the recording.
_MAX_DATED_DETAILS = 8
# A time of the owner's format is looked for in so many columns.
_MAX_START = 12
_RULE = re.compile(r"[-=_*+| ]*")


@dataclass(frozen=True)
class FileTable:
    content: bytes
    delimiter: str
    # No two are alike; a column without one is called `column 3`.
    headings: list[str]
    unheaded: frozenset[int]
    # The columns that hold dates, and the rows by which the table was found.
    dated: list[int]
    sample: list[list[str]]
    # The lines above the first row, and the notes beside the first rows.
    details: list[str]
    names: list[str]
    first_line: int
    maker: Maker
    time_format: str | None

    def named_cell(self, cell: str) -> re.Match[str] | None:
        """In a table with headings, a cell like `Samples: 14` is a note and no reading."""
        return None if self.names else _NAMED_CELL.fullmatch(cell)

    def rows(self) -> Iterator[Row]:
        """Those below the headings, each with at least a cell for every heading."""
        for line, cells in rows_of(self.content, self.delimiter):
            is_remark = cells[0].startswith("#") and not is_number(cells[-1])
            if line >= self.first_line and not is_remark and cells != self.names:
                cells = _mended(cells, self.maker, len(self.headings))
                yield line, cells + [""] * (len(self.headings) - len(cells))


def find_table(content: bytes, time_format: str | None, time_column: str | None) -> FileTable:
    """`time_column` helps only where a format joins columns that are no neighbours."""
    refusal = Invalid(
        "Found no table of readings: the file needs a column of dates and times, like "
        "2026-05-13 08:00, and a column of numbers. If its times look different, give their "
        "format, like %d.%m.%Y %H:%M",
        option="timeFormat",
    )
    best: FileTable | None = None
    for delimiter in DELIMITERS:
        if best and delimiter == SPACES and len(best.sample) > _MAX_DATED_DETAILS:
            break
        try:
            sample = list(islice(rows_of(content, delimiter), SAMPLE_ROWS))
        except Invalid as error:
            refusal = error
            if delimiter == ",":  # Read with spaces, a file with an open quote would seem whole.
                break
            continue
        table = _table(content, delimiter, sample, time_format, time_column)
        if table and (not best or len(table.sample) > 2 * len(best.sample)):
            best = table
    if not best:
        raise refusal
    return best


def _table(
    content: bytes, delimiter: str, sample: list[Row], time_format: str | None, chosen: str | None
) -> FileTable | None:
    rows = [cells for _, cells in sample]
    span, dated = (
        _formatted_rows(rows, time_format, chosen) if time_format else ([], _dated_rows(rows))
    )
    readings = {c: _with_values(rows, found, c) for c, found in dated.items()}
    # Of columns that are as full, one that changes: another may repeat when the export began.
    merits = {
        c: (len(found), len({rows[i][c] for i in found}) > 1, -c) for c, found in readings.items()
    }
    column = max(merits, key=merits.__getitem__, default=0)
    if not readings.get(column):
        return None
    data = _without_details(rows, readings[column], column)
    above = [i for i in range(data[0]) if _may_be_heading(rows[i], column)]
    lines = list(islice(lines_of(content), sample[data[0]][0]))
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
    beside = [c for c in range(max(map(len, rows))) if c >= len(headings) or not headings[c]]
    notes = [rows[i][c] for i in data for c in beside if names is not None and c < len(rows[i])]
    headings += [""] * (max(span, default=0) + 1 - len(headings))
    return FileTable(
        content,
        delimiter,
        headings=_distinct(headings),
        unheaded=frozenset(c for c, heading in enumerate(headings) if not heading),
        dated=span or sorted(c for c in full if c < len(headings)) or [0],
        sample=[(rows[i] + [""] * len(headings))[: len(headings)] for i in data],
        details=lines[:-1] + notes,
        names=[] if names is None else rows[above[names]],
        first_line=sample[above[-1]][0] + 1 if above else 0,
        maker=maker,
        time_format=time_format,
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
                may_be_time = column in headed or (column < 2 and len(cell) >= 8 and not headed)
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


def _formatted_rows(
    rows: list[list[str]], time_format: str, chosen: str | None
) -> tuple[list[int], dict[int, list[int]]]:
    """The columns that together fit the format, and for the first of them the rows that do."""
    spans = [list(range(start, start + n)) for n in range(1, 8) for start in range(_MAX_START)]
    if chosen:
        names = chosen.split("+")
        heads = [[cells.index(n) for n in names] for cells in rows if set(names) <= set(cells)]
        numbers = [int(name) - 1 for name in names if re.fullmatch(r"[1-9]\d?\d?", name)]
        spans = heads[:1] or ([numbers] if len(numbers) == len(names) else spans)
    for span in spans:
        texts = {i: " ".join(r[c] for c in span) for i, r in enumerate(rows) if len(r) > max(span)}
        if found := [i for i, text in texts.items() if read_formatted(text, time_format)]:
            return span, {span[0]: found}
    return [], {}


def _with_values(rows: list[list[str]], dated: list[int], column: int) -> list[int]:
    """Beside a table of plain numbers, a dated note like `Battery used: 5%` is no reading."""
    found = [i for i in dated if _has_value(rows[i], column)]
    plain = [i for i in found if any(map(is_number, rows[i][:column] + rows[i][column + 1 :]))]
    return plain if 2 * len(plain) >= len(found) else found


def _uncommented(cells: list[str]) -> list[str]:
    return [cell.lstrip("# ") for cell in cells]


def _has_value(cells: list[str], time_column: int) -> bool:
    others = (cell for column, cell in enumerate(cells) if column != time_column)
    return any(is_number(cell) or _NAMED_CELL.fullmatch(cell) for cell in others)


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


_MAX_LINES = 8
# What stands for the time's unit in a row of units.
_TIME_FORMAT = re.compile(r"^TS$|(yy|dd|tt|jj)\W|hh:mm|^\W*(utc|gmt|yr)", re.IGNORECASE)
# Campbell's loggers say in a line of its own how they came by each value.
_PROCESSING = {"", "Smp", "Avg", "Tot", "Min", "Max", "Std", "WVc", "TMx", "TMn"}


def with_unit(heading: str, unit: str) -> str:
    is_named = f"_{metric_name(heading)}".endswith(f"_{metric_name(unit)}")
    return " ".join((heading if is_named else f"{heading} {unit}").split())


def names_row(header: list[list[str]], time_column: int, width: int) -> int | None:
    """The line that names the time, or else the last that has words for most columns."""
    last = range(max(0, len(header) - _MAX_LINES), len(header))
    undated = [i for i in last if not any(len(c) > 7 and read_stamp(c) for c in header[i][1:3])]
    wide = [i for i in undated if len(header[i]) > max(time_column, 1, (width - 1) // 2)]
    named = [i for i in undated if len(header[i]) > max(time_column, 1)]
    named = [i for i in named if TIME_WORD.search(header[i][time_column].lstrip("# "))]
    named = [i for i in named if i in wide] or [i for i in named if i == last[-1]]
    if len(named) > 1 and named[-2] == named[-1] - 1 and _is_units(header[named[-1]], time_column):
        named.pop()
    if named:
        return named[-1]
    worded = [i for i in wide[-2:] if not any(map(is_number, header[i])) and i >= last[-1] - 1]
    if len(worded) > 1 and _is_units(header[worded[-1]], time_column):
        worded.pop()
    return worded[-1] if worded else None


def joined_headings(header: list[list[str]], names: int, time_column: int) -> list[str]:
    below = [row for row in header[names + 1 :] if len(row) > 1]
    width = max(map(len, [header[names], *below]))
    headings, *below = [row + [""] * (width - len(row)) for row in (header[names], *below)]
    headings[0] = re.sub(r"^(#|//)\s*(?=\w)", "", headings[0])
    if names and _is_upper_line(upper := header[names - 1], headings, time_column):
        upper = (upper + [""] * width)[:width]
        has_twins = len(set(headings)) < len(headings)
        if has_twins and not any(meaning_of(cell).quantity for cell in upper if cell):
            for column in range(1, width):  # Merged cells.
                upper[column] = upper[column] or upper[column - 1]
        headings = [f"{top} {name}".strip() for top, name in zip(upper, headings, strict=True)]
    for row in below:
        is_processing = set(row) <= _PROCESSING
        joins = _is_units(row, time_column) or (len(below) == 1 and not any(map(is_number, row)))
        for column, cell in enumerate(row):
            if is_processing:
                if cell in ("Min", "Max", "Std") and cell.lower() not in headings[column].lower():
                    headings[column] += f" {cell}"
            elif is_number(headings[column]) and meaning_of(cell).quantity:
                headings[column] = cell  # Tinytag numbers its channels, and names them below.
            elif cell and (joins or is_unit(cell)):
                headings[column] = with_unit(headings[column], cell.lstrip("#"))
    return headings


def aligned(line: str, first_row: str) -> list[str]:
    """A line's words, each over the value below it, where spaces part the columns."""
    words, cells = words_of(re.sub(r"^#(?= )", " ", line)), words_of(first_row)
    names = [word[0].strip('"') for word in words]
    if len(words) == len(cells) or not words:
        return names
    has_clock = len(cells) > 1 and read_stamp(cells[0][0]) and is_clock(cells[1][0])
    if has_clock and len(words) == len(cells) - 1 and TIME_WORD.search(names[0]):
        return [names[0], "time of day", *names[1:]]
    headings = [""] * len(cells)
    for word, name in zip(words, names, strict=True):
        gaps = [max(cell.start() - word.end(), word.start() - cell.end()) for cell in cells]
        column = gaps.index(min(gaps))
        headings[column] = f"{headings[column]} {name}".strip()
    while not headings[-1]:
        headings.pop()
    return headings


def _is_units(row: list[str], time_column: int) -> bool:
    cells = [cell for column, cell in enumerate(row) if cell and column != time_column]
    is_format = time_column < len(row) and _TIME_FORMAT.search(row[time_column])
    return bool(is_format) or sum(map(is_unit, cells)) * 2 >= max(len(cells), 1)


def _is_upper_line(row: list[str], names: list[str], time_column: int) -> bool:
    """Whether it is the first half of the headings, and no title or detail."""
    if any(map(is_number, row)) or len(row) > len(names):
        return False
    is_over_values = not any(row[: time_column + 1])
    return is_over_values and (sum(map(bool, row)) > 1 or _is_units(names, time_column))
