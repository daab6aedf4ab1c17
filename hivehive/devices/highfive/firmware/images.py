"""Checking ESP32 images, so that a wrong or cut-off file never reaches a camera.

An application image is a 24-byte header, segments with an 8-byte header each, a checksum byte
that ends a 16-byte block, and usually a SHA-256 of all that. A merged image is a copy of the
flash from address 0: bootloader, partition table and application.
"""

import hashlib
import struct

import numpy as np

from hivehive.core.errors import Invalid

MAX_APP_BYTES = 1_900_000  # The updater ignores a manifest that announces more.
MAX_MERGED_BYTES = 4 * 1024 * 1024  # The flash of an ESP32-CAM.

_MAGIC = b"\xe9"
_HEADER = struct.Struct("<xB10xH9x?")  # segment count, chip, whether a SHA-256 is appended
_SEGMENT = struct.Struct("<4xI")
_CHECKSUM_SEED = 0xEF
_BOOTLOADER_AT, _PARTITIONS_AT, _APP_AT = 0x1000, 0x8000, 0x10000
_PARTITION_MAGIC = b"\xaa\x50"


def app_of(merged: bytes, app: bytes | None) -> bytes:
    """Check both images and give the application, cut out of the merged one if absent."""
    if len(merged) > MAX_MERGED_BYTES:
        raise Invalid(f"The merged image is larger than the camera's {MAX_MERGED_BYTES >> 20} MB")
    if app is not None:
        _check_app_size(app)
        _image_length(app, "The app image")
    has_bootloader = merged.startswith(_MAGIC, _BOOTLOADER_AT)
    if not has_bootloader or not merged.startswith(_PARTITION_MAGIC, _PARTITIONS_AT):
        hint = "; it looks like an app image" if merged.startswith(_MAGIC) else ""
        raise Invalid(f"The merged image has no bootloader at 0x1000 or no partition table{hint}")
    inside = merged[_APP_AT:]
    if app is None:
        app = inside[: _image_length(inside, "The app in the merged image")]
        _check_app_size(app)
    elif not inside.startswith(app):
        raise Invalid("The merged image does not hold this app image; are they from one build?")
    return app


def _check_app_size(app: bytes) -> None:
    if len(app) > MAX_APP_BYTES:
        raise Invalid(f"The app has {len(app):,} bytes, but cameras take at most {MAX_APP_BYTES:,}")


def _image_length(image: bytes, what: str) -> int:
    if not image.startswith(_MAGIC):
        raise Invalid(f"{what} is no ESP32 application: it does not begin with the byte 0xE9")
    try:
        segments, chip, has_digest = _HEADER.unpack_from(image)
        end, checksum = _HEADER.size, _CHECKSUM_SEED
        for _ in range(segments):
            (size,) = _SEGMENT.unpack_from(image, end)
            content = np.frombuffer(image, np.uint8, size, end + _SEGMENT.size)
            checksum ^= int(np.bitwise_xor.reduce(content))
            end += _SEGMENT.size + size
        end += 16 - end % 16
        is_intact = image[end - 1] == checksum
    except (struct.error, ValueError, IndexError):
        raise Invalid(f"{what} is cut off: it ends before its last segment") from None
    if chip != 0:
        raise Invalid(f"{what} was built for another chip than the camera's ESP32")
    if has_digest:
        is_intact &= image.startswith(hashlib.sha256(image[:end]).digest(), end)
        end += hashlib.sha256().digest_size
    if not is_intact:
        raise Invalid(f"{what} is damaged: its checksum does not match")
    return end
