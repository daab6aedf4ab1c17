"""Reading what a client sends, within limits of size, time and nesting."""

import asyncio
import re
from collections.abc import Mapping
from typing import Any, TypeVar
from urllib.parse import parse_qsl

import msgspec
from aiohttp import web

from hivehive.core.errors import Invalid, TooLarge, TooSlow, Unavailable, Unsupported
from hivehive.core.text import decode_text
from hivehive.core.wording import Message

T = TypeVar("T")

MAX_DEPTH = 32
MAX_FORM_FIELDS = 100
BODY_TIMEOUT_S = 30
# Smaller bodies do not count towards LARGE_BODIES_BYTES, so large uploads never shut devices out.
SMALL_BODY_BYTES = 128 * 1024
LARGE_BODIES_BYTES = 48 * 1024 * 1024

_JSON_STRING = re.compile(rb'"(?:[^"\\]++|\\.)*+"?', re.DOTALL)
_TO_SQUARE = bytes.maketrans(b"{}", b"[]")
_NOT_BRACKETS = bytes(byte for byte in range(256) if byte not in b"[]{}")


class Bodies:
    """Reads whole bodies, and bounds the memory that unfinished large ones hold together."""

    def __init__(self) -> None:
        self._large_bytes = 0

    async def read(self, request: web.Request, max_bytes: int) -> bytes:
        content = request.content
        if content.is_eof() and content.total_bytes <= max_bytes:
            return content.read_nowait()
        body, counted = bytearray(), 0
        try:
            async with asyncio.timeout(BODY_TIMEOUT_S):
                while chunk := await content.readany():
                    body += chunk
                    if len(body) > max_bytes:
                        raise too_large(max_bytes)
                    if len(body) > SMALL_BODY_BYTES:
                        self._large_bytes += len(body) - counted
                        counted = len(body)
                        if self._large_bytes > LARGE_BODIES_BYTES:
                            raise Unavailable("Too many large requests at once; try again shortly")
        except TimeoutError:
            raise TooSlow(
                Message("The body did not arrive within {seconds} seconds", seconds=BODY_TIMEOUT_S)
            ) from None
        finally:
            self._large_bytes -= counted
        return bytes(body)


def check_announced_body(request: web.Request, max_bytes: int) -> None:
    """Refuse by the headers alone, before a byte of the body is read."""
    if (request.content_length or 0) > max_bytes:
        raise too_large(max_bytes)
    if request.headers.get("Content-Encoding", "identity").lower() != "identity":
        raise Unsupported("Compressed request bodies are not accepted")


def too_large(max_bytes: int) -> TooLarge:
    size = f"{max_bytes >> 20} MB" if max_bytes >> 20 else f"{max_bytes >> 10} KB"
    return TooLarge(Message("The body is larger than the limit of {size}", size=size))


def check_depth(text: bytes) -> None:
    """Refuse JSON that nests deeper than MAX_DEPTH, without parsing it."""
    if text.count(b"[") + text.count(b"{") <= MAX_DEPTH:
        return
    brackets = _JSON_STRING.sub(b"", text).translate(_TO_SQUARE, _NOT_BRACKETS)
    is_too_deep = b"[" * (MAX_DEPTH + 1) in brackets
    for _ in range(MAX_DEPTH):
        brackets = brackets.replace(b"[]", b"")
    if is_too_deep or b"[]" in brackets:
        raise Invalid(
            Message("The JSON is nested deeper than {limit} levels", limit=MAX_DEPTH),
            "INVALID_FORMAT",
        )


def decode_json(text: bytes, shape: type[T] | Any, *, strict: bool = True) -> T:
    """An empty body reads as `{}`. Without `strict`, numbers may come as strings."""
    try:
        if not text[:1].isascii():  # A byte-order mark, as PowerShell writes it.
            text = decode_text(text).encode()
        check_depth(text)
        decoded: T = msgspec.json.decode(text.strip() or b"{}", type=shape, strict=strict)
    except msgspec.ValidationError as error:
        raise invalid_field(error) from None
    except (msgspec.DecodeError, UnicodeError, RecursionError) as error:
        raise Invalid(
            Message("The body is not valid JSON: {problem}", problem=error), "INVALID_FORMAT"
        ) from None
    return decoded


def decode_form(text: bytes) -> dict[str, str]:
    """A URL-encoded form; bytes that are not UTF-8 become U+FFFD."""
    form = text.decode(errors="replace")
    if form.count("&") >= MAX_FORM_FIELDS:
        raise Invalid(Message("The form has more than {limit} fields", limit=MAX_FORM_FIELDS))
    return dict(parse_qsl(form, keep_blank_values=True))


def decode_texts(texts: Mapping[str, str], shape: type[T]) -> T:
    """Query or form values as a struct."""
    try:
        decoded: T = msgspec.convert(dict(texts), shape, strict=False)
    except msgspec.ValidationError as error:
        raise invalid_field(error) from None
    except UnicodeError:
        raise Invalid("A parameter is not valid UTF-8", "INVALID_FORMAT") from None
    return decoded


def invalid_field(error: msgspec.ValidationError) -> Invalid:
    """MISSING_FIELD or INVALID_FORMAT, with the field's path in `details["field"]`."""
    problem, _, place = str(error).partition(" - at `$")
    field = place.rstrip("`").lstrip(".")
    if missing := re.fullmatch(r"Object missing required field `(.*)`", problem):
        field = f"{field}.{missing[1]}".lstrip(".")
        return Invalid(
            Message("Required field missing: {field}", field=field), "MISSING_FIELD", field=field
        )
    # The cause is what a struct's own check raised, with its template and values.
    said = Message.of(error.__cause__ if str(error.__cause__) == problem else problem)
    message = Message(
        "Invalid {field}: {problem}" if field else "Invalid input: {problem}",
        field=field,
        problem=said,
    )
    return Invalid(message, "INVALID_FORMAT", field=field)


def clamped(text: str | None, default: int, lowest: int, highest: int) -> int:
    """A number from a query, forced into a range; the default if it is absent or no number."""
    try:
        return max(lowest, min(int(text or ""), highest))
    except ValueError:
        return default


_NOT_A_NUMBER = re.compile(rb":\s*+[-+]?(?:nan|inf(?:inity)?|ovf)(?=\s*+[,}])", re.IGNORECASE)


def with_null_for_nan(text: bytes) -> bytes:
    """Arduino prints a failed measurement as a bare `nan`, `inf` or `ovf`, which is not JSON."""
    return _NOT_A_NUMBER.sub(b":null", text)
