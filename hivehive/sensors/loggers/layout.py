"""Where a file's table is: its delimiter, its headings, and which columns hold the time."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice, zip_longest

from hivehive.core.errors import Invalid
from hivehive.sensors.loggers.headings import with_unit
from hivehive.sensors.loggers.numbers import is_number
from hivehive.sensors.loggers.text import Row, rows_of
from hivehive.sensors.loggers.times import is_clock, is_count, spelled

SAMPLE_ROWS = 200
DELIMITERS = "\t;|,"

_TIME_HEADING = re.compile(
    r"time|date|zeit|datum|epoch|heure|fecha|^(ts|when|day)\b", re.IGNORECASE
)


@dataclass(frozen=True)
class Table:
    content: bytes
    encoding: str
    delimiter: str
    headings: list[str]
    # The date's column, and the time of day's if that stands apart.
    time_columns: tuple[int, ...]
    first_line: int

    def rows(self) -> Iterator[Row]:
        """Those below the headings, each with a cell for every heading."""
        width = len(self.headings)
        for line, cells in rows_of(self.content, self.encoding, self.delimiter):
            if line < self.first_line or (cells[0].startswith("#") and not is_number(cells[-1])):
                continue
            if len(cells) > width:
                raise Invalid(
                    f"Line {line} has {len(cells)} values under {width} headings; "
                    "give each column a heading, and put quotes around decimal commas"
                )
            yield line, cells + [""] * (width - len(cells))

    def time_text(self, cells: list[str]) -> str:
        return " ".join([cells[column] for column in self.time_columns]).strip()


def find_table(content: bytes, encoding: str) -> Table:
    refusal = Invalid(
        "Found no table of readings: the file needs a row of headings, a column of dates "
        "and times, and a column of numbers"
    )
    for delimiter in DELIMITERS:
        try:
            sample = list(islice(rows_of(content, encoding, delimiter), SAMPLE_ROWS))
        except Invalid as error:
            refusal = error
            continue
        if layout := _layout(sample):
            return Table(content, encoding, delimiter, *layout)
    raise refusal


def _layout(sample: list[Row]) -> tuple[list[str], tuple[int, ...], int] | None:
    rows = [cells for _, cells in sample]
    dated = _dated_rows(rows)
    if not dated:
        return None
    column = max(dated, key=lambda c: (len(dated[c]), -c))
    with_values = (i for i in dated[column] if _has_value(rows[i], column))
    # A date in the preamble, like the start of the recording, has no headings above it.
    for first in with_values:
        above = [i for i in range(first) if i not in dated[column] and len(rows[i]) > 1]
        if headings := _headings([rows[i] for i in above], column):
            clocks = Counter(c for i in dated[column] for c, x in enumerate(rows[i]) if is_clock(x))
            is_date_alone = ":" not in rows[first][column] and spelled(rows[first][column])
            clock = [c for c, _ in clocks.most_common(1) if is_date_alone and c < len(headings)]
            return headings, (column, *clock), sample[above[-1] + 1][0]
    return None


def _dated_rows(rows: list[list[str]]) -> dict[int, list[int]]:
    """For each column, the rows in which it holds a time. A bare number needs a heading."""
    dated: dict[int, list[int]] = {}
    headed: set[int] = set()
    for index, cells in enumerate(rows):
        for column, cell in enumerate(cells):
            if spelled(cell) or (column in headed and is_count(cell)):
                dated.setdefault(column, []).append(index)
            elif _TIME_HEADING.search(cell) and "uptime" not in cell.lower():
                headed.add(column)
    return dated


def _has_value(cells: list[str], time_column: int) -> bool:
    return any(is_number(cell) for column, cell in enumerate(cells) if column != time_column)


def _headings(above: list[list[str]], time_column: int) -> list[str] | None:
    """The row that names the time, or else the last one; a row of units below it joins it."""
    candidates = [row for row in above[-3:] if len(row) > time_column]
    if not candidates or any(map(is_number, candidates[-1])):
        return None
    named = [i for i, row in enumerate(candidates) if _TIME_HEADING.search(row[time_column])]
    if len(named) > 1 and candidates[named[-1]][time_column] == "TS":
        named.pop()  # Campbell's loggers give that as the unit of time.
    names, *below = candidates[named[-1] if named else -1 :]
    if len(names) < len(candidates[-1]):
        names, below = candidates[-1], []
    pairs = zip_longest(names, below[0] if below else (), fillvalue="")
    return [with_unit(name, unit) for name, unit in pairs]
