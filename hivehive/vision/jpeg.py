"""What a JPEG's segments tell without decoding it: its size, its end, and what is metadata."""

import re
import struct
from collections.abc import Iterator
from itertools import islice

START = b"\xff\xd8\xff"

_FIRST_SEGMENT = 2  # Past the marker that starts the image.
_END_OF_IMAGE = 0xD9
_START_OF_SCAN = 0xDA
_COMMENT = 0xFE
_SEQUENTIAL_FRAMES = (0xC0, 0xC1)
_FRAME_HEADERS = (*_SEQUENTIAL_FRAMES, 0xC2)
_ALL_FRAMES = set(range(0xC0, 0xD0)) - {0xC4, 0xC8, 0xCC}
_APPLICATION_SEGMENTS = range(0xE0, 0xF0)
# The only application segments that say how to draw the picture.
_NEEDED_SEGMENTS = {0xE0: b"JFIF\0", 0xE2: b"ICC_PROFILE\0", 0xEE: b"Adobe"}
# Any marker but those that are part of a scan or stand alone.
_MARKER = re.compile(rb"\xff[\xc0-\xcf\xd9-\xfe]")
_MAX_SEGMENTS_BEFORE_FRAME = 64
# A camera's frame buffer may end in padding. Anything longer is a video or a second picture.
_MAX_PADDING_BYTES = 64
_DECIMAL_NUMBER = re.compile(rb"\d\.\d{3}")


def _segments(
    data: bytes | bytearray, position: int = _FIRST_SEGMENT
) -> Iterator[tuple[int, int, int]]:
    """The kind, start and end of each segment, up to the one that ends the image.

    A segment is stepped over whole, as a thumbnail inside it has markers of its own. In data that
    is cut short, the last one may end beyond the data.
    """
    while marker := _MARKER.search(data, position):
        start, kind = marker.start(), marker[0][1]
        if kind == _END_OF_IMAGE:
            yield kind, start, marker.end()
            return
        length = data[start + 2 : start + 4]
        if len(length) < 2:
            return
        position = marker.end() + max(2, int.from_bytes(length))
        yield kind, start, position


def frame_size(data: bytes) -> tuple[int, int]:
    """Width and height. Zero unless whole segments lead from the start to a frame header."""
    expected_start = _FIRST_SEGMENT
    if data.startswith(START):
        for kind, start, end in islice(_segments(data), _MAX_SEGMENTS_BEFORE_FRAME):
            if start != expected_start:
                break
            if kind in _FRAME_HEADERS and start + 9 <= len(data):
                height, width = struct.unpack_from(">HH", data, start + 5)
                return width, height
            expected_start = end
    return 0, 0


def buffered_samples(data: bytes) -> float:
    """Samples for each pixel that a decoder must hold, if the picture comes in several scans."""
    frame, is_sequential = b"", True
    for kind, start, end in _segments(data):
        if kind in _ALL_FRAMES and not frame:
            frame, is_sequential = data[start + 9 : end], kind in _SEQUENTIAL_FRAMES
        elif kind == _START_OF_SCAN:
            # Each begins with its number of components.
            is_sequential &= data[start + 4 : start + 5] == frame[:1]
            break
    blocks = [(factors >> 4) * (factors & 15) for factors in frame[2::3]]
    return 0 if is_sequential else sum(blocks) / max([1, *blocks])


def has_appendix(data: bytes) -> bool:
    """Whether more than filler follows the picture, such as a video or a second picture."""
    tail = data[JpegEnd().find(data) or len(data) :]
    return len(tail.translate(None, b"\0\xff")) > _MAX_PADDING_BYTES


class JpegEnd:
    """Finds where a JPEG ends, in bytes that are still arriving."""

    def __init__(self) -> None:
        self._position = _FIRST_SEGMENT

    def find(self, data: bytes | bytearray) -> int | None:
        """Call it again when `data` has grown; it goes on where it stopped."""
        for kind, _, end in _segments(data, self._position):
            if kind == _END_OF_IMAGE:
                return end
            self._position = end
        # The last three bytes may be the start of a marker and its length.
        self._position = max(self._position, len(data) - 3)
        return None


def without_metadata(jpeg: bytes, orientation: int) -> bytes:
    """The same picture, not compressed again, with no metadata but its orientation.

    Positions hide in EXIF, XMP, IPTC, maker notes, comments and appended files, so this keeps
    only what is known to be needed.
    """
    view = memoryview(jpeg)
    kept = bytearray(jpeg[:_FIRST_SEGMENT] + _orientation_segment(orientation))
    keep_from, keep_to = _FIRST_SEGMENT, len(jpeg)
    for kind, start, end in _segments(jpeg):
        if kind == _END_OF_IMAGE and not _is_padding(view[end:]):
            keep_to = end
        elif _is_metadata(kind, view[start + 4 : end]):
            kept += view[keep_from:start]
            keep_from = end
    kept += view[keep_from:keep_to]
    return bytes(kept)


def _is_metadata(kind: int, content: memoryview) -> bool:
    if signature := _NEEDED_SEGMENTS.get(kind):
        return content[: len(signature)] != signature
    return kind == _COMMENT or kind in _APPLICATION_SEGMENTS


def _is_padding(tail: memoryview) -> bool:
    """A short tail with a number in it could still be a position."""
    return len(tail) <= _MAX_PADDING_BYTES and not _DECIMAL_NUMBER.search(tail)


def _orientation_segment(orientation: int) -> bytes:
    if orientation == 1:
        return b""
    # A big-endian TIFF header, and one directory with one entry: tag 0x0112, a single short.
    exif = b"Exif\0\0MM" + struct.pack(">HIHHHIHHI", 42, 8, 1, 0x0112, 3, 1, orientation, 0, 0)
    return b"\xff\xe1" + struct.pack(">H", len(exif) + 2) + exif
