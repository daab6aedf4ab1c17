"""From a file's bytes to rows of cells, however it was saved."""

import codecs
import csv
import io
import re
from collections.abc import Iterator
from unicodedata import normalize

from hivehive.core.errors import Invalid

MAX_COLUMNS = 256
MAX_LINE_CHARS = 64 * 1024
SPACES = " "

_ENCODING_OF_MARK = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
# These mean the same in all of Windows's code pages for Latin letters.
_UNAMBIGUOUS = bytes(range(128)) + "\xa0°µ±".encode("cp1252")
# Western languages have a few of these among ASCII letters; other scripts come in long runs.
_WESTERN = _UNAMBIGUOUS + "äöüÄÖÜßéèêÉàâçîôûáíóúñãõåÅøØæºª²³·–’".encode("cp1252")
_OTHER_SCRIPT = re.compile(rb"[\xc0-\xff]{3}")
# What belongs to the word before it where spaces part the columns: a unit, or AM and PM.
_WORD = re.compile(
    r"(?:[^\W\d]\w*[:=] +)?\S+"
    r"(?: [(\[][^)\]]*[)\]]|(?<=\d) (?:[AaPp]\.?[Mm]?\.?|[°*]?[CF]|%|hPa|UTC|GMT)(?!\S))*"
)
# White space, a stray byte-order mark, DOS's end of file, and what keeps a spreadsheet's cell text.
_PADDING = " \t\r\n\u200b\ufeff\x1a\x00'\"="

Row = tuple[int, list[str]]


def encoding_of(content: bytes, chosen: str | None) -> str:
    marked = next((e for mark, e in _ENCODING_OF_MARK.items() if content.startswith(mark)), None)
    if not marked and not chosen and content[:200].count(0) > len(content[:200]) // 3:
        marked = "utf-16-be" if content[0] == 0 else "utf-16-le"
    encoding = marked or chosen or "utf-8"
    try:
        "".encode(encoding)  # An empty file is decoded without a look at the name.
        content.decode(encoding).encode()
    except UnicodeDecodeError as error:
        if not marked and not chosen and _looks_western(content):
            return "cp1252"
        line = content.count(b"\n", 0, error.start) + 1
        raise Invalid(
            f"Line {line} is not {encoding}; save the file as UTF-8, or name its encoding "
            "(cp1252 for Windows in western Europe)",
            option="encoding",
        ) from None
    except (LookupError, ValueError):
        raise Invalid(f"Unknown encoding {encoding!r}", option="encoding") from None
    return encoding


def has_doubtful_letters(content: bytes) -> bool:
    """Whether a file in a code page would read differently in another."""
    return bool(content.translate(None, _UNAMBIGUOUS))


def lines_of(content: bytes, encoding: str) -> Iterator[str]:
    file = io.TextIOWrapper(io.BytesIO(content), encoding)
    while line := file.readline(MAX_LINE_CHARS):
        if len(line) == MAX_LINE_CHARS:
            raise Invalid(f"A line is longer than {MAX_LINE_CHARS} characters")
        yield line.removeprefix("\ufeff")


def words_of(line: str) -> list[re.Match[str]]:
    """The cells of a line whose columns are parted by spaces, with their places."""
    return list(_WORD.finditer(line.expandtabs()))


def rows_of(content: bytes, encoding: str, delimiter: str) -> Iterator[Row]:
    """Each row that is not blank, trimmed, with the number of the line that it ends on."""
    lines = lines_of(content, encoding)
    if delimiter == SPACES:
        lines = (SPACES.join(map(_quoted, words_of(line))) for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    line = 0
    try:
        for row in reader:
            if reader.line_num > line + 1 and _swallows_rows(row, delimiter):
                raise Invalid(f"Line {line + 1} opens a quote that takes in the rows below it")
            line = reader.line_num
            cells = [normalize("NFKC", cell).strip(_PADDING) for cell in row]
            while cells and not cells[-1]:
                cells.pop()
            if len(cells) > MAX_COLUMNS:
                raise Invalid(f"Line {line} has more than {MAX_COLUMNS} columns")
            if cells:
                yield line, cells
    except (csv.Error, UnicodeError) as error:
        raise Invalid(f"Line {reader.line_num} cannot be read as CSV: {error}") from None


def _looks_western(content: bytes) -> bool:
    return not content.translate(None, _WESTERN) and not _OTHER_SCRIPT.search(content)


def _quoted(word: re.Match[str]) -> str:
    return '"' + word[0].replace('"', "").rstrip(",;") + '"'


def _swallows_rows(row: list[str], delimiter: str) -> bool:
    """Whether a cell of several lines is no note, but holds what looks like dated rows."""
    lines = (line for cell in row for line in cell.splitlines()[1:])
    return any(line[:1].isdigit() and delimiter in line and ":" in line for line in lines)
