"""A workbook's sheets as tab-separated text, so that they are read like any other file."""

import io
import re
import struct
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, time, timedelta
from typing import TYPE_CHECKING

from hivehive.core.errors import Invalid, TooLarge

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
                    raise TooLarge(f"The sheet {name!r} holds too much text")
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
            raise TooLarge(f"A sheet spans more than {MAX_CELLS:,} cells; save it as CSV")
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
            raise TooLarge(f"The workbook unpacks to more than {MAX_UNPACKED_BYTES >> 20} MB")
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
