"""Taking exact positions out of what a camera or a phone sends, before anything is stored."""

import re
import struct

from hivehive.hotels.jpeg import END_OF_IMAGE, MARKER

_COMMENT = 0xFE
_APPLICATION_MARKERS = range(0xE0, 0xF0)
# The only application segments that say how to draw the picture.
_NEEDED_SEGMENTS = {0xE0: b"JFIF\0", 0xE2: b"ICC_PROFILE\0", 0xEE: b"Adobe"}
# A camera's frame buffer may end in padding. Anything longer is a video or a second picture.
_MAX_PADDING_BYTES = 64

# Not part of an IP address, a version number or a time of day.
_PRECISE_NUMBER = re.compile(r"(?<!\d)(?<!\d\.)(?<!\d\d:\d\d:)\d{1,3}\.\d{3,}+(?!\.\d)", re.ASCII)


def round_coordinates(text: str) -> str:
    """Round every number that could be a latitude or a longitude to two decimals."""
    if "." not in text:
        return text
    return _PRECISE_NUMBER.sub(lambda match: f"{float(match[0]):.2f}", text)


def without_position(filename: str) -> str:
    """Some camera apps name a photo after its place. One such number alone is a counter."""
    return round_coordinates(filename) if len(_PRECISE_NUMBER.findall(filename)) > 1 else filename


def without_metadata(jpeg: bytes, orientation: int) -> bytes:
    """The same picture, not compressed again, with no metadata but its orientation.

    Positions hide in EXIF, XMP, IPTC, maker notes, comments and appended files, so this keeps
    what is known to be needed instead of removing what is known to tell.
    """
    view = memoryview(jpeg)
    kept: list[bytes | memoryview] = [view[:2], _orientation_segment(orientation)]
    keep_from = position = 2
    while marker := MARKER.search(jpeg, position):
        start, kind = marker.start(), marker[0][1]
        if kind == END_OF_IMAGE:
            end = len(jpeg) if _is_padding(view[marker.end() :]) else marker.end()
            return b"".join([*kept, view[keep_from:end]])
        position = marker.end() + max(2, int.from_bytes(view[marker.end() : marker.end() + 2]))
        if _is_metadata(kind, view[start + 4 : position]):
            kept.append(view[keep_from:start])
            keep_from = position
    return b"".join([*kept, view[keep_from:]])


def _is_metadata(kind: int, content: memoryview) -> bool:
    if signature := _NEEDED_SEGMENTS.get(kind):
        return content[: len(signature)] != signature
    return kind == _COMMENT or kind in _APPLICATION_MARKERS


def _is_padding(tail: memoryview) -> bool:
    return len(tail) <= _MAX_PADDING_BYTES and not _PRECISE_NUMBER.search(str(tail, "latin-1"))


def _orientation_segment(orientation: int) -> bytes:
    if orientation == 1:
        return b""
    # A big-endian TIFF header, and one directory with one entry: tag 0x0112, a single short.
    exif = b"Exif\0\0MM" + struct.pack(">HIHHHIHHI", 42, 8, 1, 0x0112, 3, 1, orientation, 0, 0)
    return b"\xff\xe1" + struct.pack(">H", len(exif) + 2) + exif
