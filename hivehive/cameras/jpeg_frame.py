"""Knowing a camera's JPEG by its frame header, when all that follows is noise."""

import struct

from hivehive.vision.errors import NotAnImage, TooManyPixels
from hivehive.vision.photo import MAX_MEGAPIXELS, Header, inspect

_FRAME_MARKERS = (0xC0, 0xC1, 0xC2)
_MAX_SEGMENTS = 64


def header_of(image: bytes) -> Header:
    """As `inspect`, but a JPEG that is sound up to its size is a photo, if a damaged one."""
    try:
        return inspect(image)
    except (NotAnImage, TooManyPixels):  # Noise can pass for a second, huge frame.
        width, height = _frame_size(image)
        if not 0 < width * height <= MAX_MEGAPIXELS["jpeg"] * 1_000_000:
            raise
        return Header("jpeg", width, height, taken_at=None, orientation=1)


def _frame_size(image: bytes) -> tuple[int, int]:
    """Zero unless whole segments lead from the start to a frame header."""
    position = 2
    for _ in range(_MAX_SEGMENTS if image.startswith(b"\xff\xd8") else 0):
        segment = image[position : position + 9]
        if len(segment) < 9 or segment[0] != 0xFF:
            break
        marker, length, height, width = struct.unpack(">xBHxHH", segment)
        if marker in _FRAME_MARKERS:
            return width, height
        position += 2 + length
    return 0, 0
