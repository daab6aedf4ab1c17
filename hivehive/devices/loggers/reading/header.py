"""One heading for each column, from the lines above a table."""

import re

from hivehive.devices.loggers.reading.headings import meaning_of
from hivehive.devices.loggers.reading.numbers import is_number
from hivehive.devices.loggers.reading.stamps import is_clock, read_stamp
from hivehive.devices.loggers.reading.text import words_of
from hivehive.devices.loggers.reading.time_columns import TIME_WORD
from hivehive.devices.loggers.reading.units import is_unit
from hivehive.measurements.metrics import metric_name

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
