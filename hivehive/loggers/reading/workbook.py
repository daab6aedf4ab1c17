"""A workbook's sheets as tab-separated text, so that they are read like any other file."""

import io
import re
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
        if content.startswith(_ZIP):
            _check_size(content)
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


def _check_size(content: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise TooLarge(f"The workbook unpacks to more than {MAX_UNPACKED_BYTES >> 20} MB")
        for name in (name for name in archive.namelist() if "worksheets/" in name):
            columns, height = set(), 0
            for address in _CELL_ADDRESS.finditer(archive.read(name)):
                columns.add(address[1])
                height = max(height, int(address[2]))
            if height * max(map(_column_number, columns), default=0) > MAX_CELLS:
                raise TooLarge(f"A sheet spans more than {MAX_CELLS:,} cells; save it as CSV")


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
