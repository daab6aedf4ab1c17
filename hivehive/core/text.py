"""Turning the bytes of a file that somebody saved into text."""

from contextlib import suppress

from hivehive.core.errors import Invalid
from hivehive.core.wording import Message

# Left to choose among all code pages, the library reads `°C` as some other script.
_USUAL_ENCODINGS = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp1252"]


def decode_text(content: bytes, encoding: str | None = None) -> str:
    """Unless the owner names an encoding, it is Unicode or Windows's western code page."""
    if encoding:
        return _decode_as(content, encoding)
    # The library prefers what looks most like prose, and so may garble a password in valid UTF-8.
    # UTF-16 can be valid UTF-8 too, but has zero bytes.
    if b"\0" not in content:
        with suppress(UnicodeDecodeError):
            return content.decode("utf-8-sig")
    from charset_normalizer import from_bytes

    match = from_bytes(content, cp_isolation=_USUAL_ENCODINGS).best()
    if match is None:
        raise Invalid("The file is neither Unicode nor western European text; save it as UTF-8")
    return str(match).removeprefix("\ufeff")


def _decode_as(content: bytes, encoding: str) -> str:
    try:
        "".encode(encoding)  # An empty file is decoded without a look at the name.
        return content.decode(encoding).encode().decode("utf-8-sig")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise Invalid(
            Message(
                "Line {line} is not {encoding}; save the file as UTF-8",
                line=line,
                encoding=encoding,
            )
        ) from None
    except (LookupError, ValueError):
        raise Invalid(Message("Unknown encoding {encoding!r}", encoding=encoding)) from None
