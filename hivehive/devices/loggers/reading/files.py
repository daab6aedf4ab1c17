"""From a text file or a workbook to rows of cells, however it was saved."""

import csv
import io
import re
import struct
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, time, timedelta
from typing import TYPE_CHECKING
from unicodedata import normalize

from hivehive.core.errors import Invalid, TooLarge
from hivehive.core.text import decode_text
from hivehive.core.wording import Message

MAX_COLUMNS = 256
MAX_LINE_CHARS = 64 * 1024
SPACES = " "

# What belongs to the word before it where spaces part the columns: a unit, or AM and PM.
_WORD = re.compile(
    r"(?:[^\W\d]\w*[:=] +)?\S+"
    r"(?: [(\[][^)\]]*[)\]]|(?<=\d) (?:[AaPp]\.?[Mm]?\.?|[°*]?[CF]|%|hPa|UTC|GMT)(?!\S))*"
)
# White space, a stray byte-order mark, DOS's end of file, and what keeps a spreadsheet's cell text.
_PADDING = " \t\r\n\u200b\ufeff\x1a\x00'\"="

Row = tuple[int, list[str]]


def as_utf8(content: bytes, encoding: str | None) -> bytes:
    """Kept as bytes, since one wide letter would make a string four times the file's size."""
    try:
        text = decode_text(content, encoding)
    except Invalid as error:
        if not encoding and b"\0" in content[:1024]:  # Like a photo, or a logger's own format.
            raise Invalid("It is neither text nor a workbook; export the readings as CSV") from None
        raise Invalid(error.message, option="encoding") from None
    if not text:
        raise Invalid("The file is empty")
    return text.encode()


def lines_of(content: bytes) -> Iterator[str]:
    file = io.TextIOWrapper(io.BytesIO(content), "utf-8")
    while line := file.readline(MAX_LINE_CHARS):
        if len(line) == MAX_LINE_CHARS:
            raise Invalid(Message("A line is longer than {limit} characters", limit=MAX_LINE_CHARS))
        yield line


def words_of(line: str) -> list[re.Match[str]]:
    """The cells of a line whose columns are parted by spaces, with their places."""
    return list(_WORD.finditer(line.expandtabs()))


def rows_of(content: bytes, delimiter: str) -> Iterator[Row]:
    """Each row that is not blank, trimmed, with the number of the line that it ends on."""
    lines = lines_of(content)
    if delimiter == SPACES:
        lines = (SPACES.join(map(_quoted, words_of(line))) for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    line = 0
    try:
        for row in reader:
            if reader.line_num > line + 1 and _swallows_rows(row, delimiter):
                raise Invalid(
                    Message(
                        "Line {line} opens a quote that takes in the rows below it", line=line + 1
                    )
                )
            line = reader.line_num
            cells = [normalize("NFKC", cell).strip(_PADDING) for cell in row]
            while cells and not cells[-1]:
                cells.pop()
            if len(cells) > MAX_COLUMNS:
                raise Invalid(
                    Message(
                        "Line {line} has more than {limit} columns", line=line, limit=MAX_COLUMNS
                    )
                )
            if cells:
                yield line, cells
    except csv.Error as error:
        raise Invalid(
            Message(
                "Line {line} cannot be read as CSV: {problem}", line=reader.line_num, problem=error
            )
        ) from None


def _quoted(word: re.Match[str]) -> str:
    return '"' + word[0].replace('"', "").rstrip(",;") + '"'


def _swallows_rows(row: list[str], delimiter: str) -> bool:
    """Whether a cell of several lines is no note, but holds what looks like dated rows."""
    lines = (line for cell in row for line in cell.splitlines()[1:])
    return any(line[:1].isdigit() and delimiter in line and ":" in line for line in lines)


if TYPE_CHECKING:
    from python_calamine import CalamineWorkbook

MAX_UNPACKED_BYTES = 128 * 1024 * 1024
# A sheet is held as a full rectangle, at 32 bytes a cell, however few of them are filled.
MAX_CELLS = 4_000_000

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_CELL_ADDRESS = re.compile(rb"""\sr=["']([A-Za-z]{1,7})(\d{1,10})["']""")
_ODS_TAG = re.compile(rb"<table:(table|table-row|(?:covered-)?table-cell)(?![\w-])([^<>]*)")
_ODS_REPEATS = re.compile(rb"""-repeated=["'](\d{1,18})""")
_XLS_DIMENSIONS = re.compile(rb"\x00\x02\x0e\x00(.{12})\x00\x00", re.DOTALL)
_HALF_SECOND = timedelta(milliseconds=500)


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP, _OLD_EXCEL))


def sheets_of(content: bytes) -> Iterator[tuple[str, bytes]]:
    """Each sheet's name and text."""
    with _opened(content) as book:
        for name in book.sheet_names:
            sheet, text = book.get_sheet_by_name(name), io.BytesIO()
            for row in sheet.iter_rows() if sheet.start else ():
                text.write(("\t".join(map(_text, row)) + "\n").encode())
                if text.tell() > MAX_UNPACKED_BYTES:
                    raise TooLarge(Message("The sheet {sheet!r} holds too much text", sheet=name))
            yield name, text.getvalue()


@contextmanager
def _opened(content: bytes) -> Iterator["CalamineWorkbook"]:
    from python_calamine import CalamineError, CalamineWorkbook

    unreadable = Invalid(
        "This workbook is damaged or has a password, or is another kind of archive; "
        "save the sheet as CSV and import that"
    )
    try:
        if max(_spans(content), default=0) > MAX_CELLS:
            raise TooLarge(
                Message("A sheet spans more than {limit:,} cells; save it as CSV", limit=MAX_CELLS)
            )
        with CalamineWorkbook.from_filelike(io.BytesIO(content)) as book:
            yield book
    except (CalamineError, zipfile.BadZipFile, zlib.error, OSError, EOFError) as error:
        raise unreadable from error
    except (RuntimeError, ValueError, OverflowError) as error:  # Zip features, impossible dates.
        raise unreadable from error
    except BaseException as error:
        if type(error).__name__ != "PanicException":  # Rust's, which cannot be imported.
            raise
        raise unreadable from None


def _spans(content: bytes) -> Iterator[int]:
    """How many cells each sheet spans, found without loading it."""
    if content.startswith(_OLD_EXCEL):
        for record in _XLS_DIMENSIONS.finditer(content):
            top, bottom, left, right = struct.unpack("<IIHH", record[1])
            if top <= bottom <= 65_536 and left <= right <= 256:  # Or these bytes were no record.
                yield (bottom - top) * (right - left)
        return
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise TooLarge(
                Message(
                    "The workbook unpacks to more than {limit} MB", limit=MAX_UNPACKED_BYTES >> 20
                )
            )
        for name in archive.namelist():
            if "worksheets/" in name:
                yield _xlsx_span(archive.read(name))
            elif name == "content.xml":
                yield from _ods_spans(archive.read(name))


def _xlsx_span(sheet: bytes) -> int:
    columns, height = set(), 0
    for address in _CELL_ADDRESS.finditer(sheet):
        columns.add(address[1])
        height = max(height, int(address[2]))
    return height * max(map(_column_number, columns), default=0)


def _ods_spans(sheets: bytes) -> Iterator[int]:
    """Rows and cells say how often they repeat. Empty ones fill every sheet to its very end."""
    row = column = height = width = 0
    for tag in _ODS_TAG.finditer(sheets):
        repeats = _ODS_REPEATS.search(tag[2])
        count = int(repeats[1]) if repeats else 1
        if tag[1] == b"table":
            yield height * width
            row = height = width = 0
        elif tag[1] == b"table-row":
            row, column = row + count, 0
        else:
            column += count
            if b"value" in tag[2]:
                height, width = row, max(width, column)
    yield height * width


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(letters.upper()[::-1]))


def _text(cell: object) -> str:
    if isinstance(cell, float):
        text = f"{cell:.15g}"
        return f"{text}0" if text[-4:-3] == "." and "e" not in text else text  # Not thousands.
    if isinstance(cell, datetime):  # Stored as a fraction of a day, so 08:00 may be 07:59:59.997.
        return (cell + _HALF_SECOND).isoformat(" ", "seconds")
    if isinstance(cell, time):
        cell = timedelta(0, cell.hour * 3600 + cell.minute * 60 + cell.second, cell.microsecond)
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return " ".join(str(cell).replace('"', "").split())
