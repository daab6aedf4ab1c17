"""Finding where a JPEG ends, in bytes that are still arriving."""

import re

START = b"\xff\xd8\xff"
_END_OF_IMAGE = 0xD9
# Any marker but those that are part of a scan or stand alone.
_MARKER = re.compile(rb"\xff[\xc0-\xcf\xd9-\xfe]")


class JpegEnd:
    """Steps over whole segments, as a thumbnail inside one has an end marker of its own."""

    def __init__(self, start: int = 0) -> None:
        self._position = start + 2

    def find(self, data: bytes | bytearray) -> int | None:
        """Call it again when `data` has grown; it goes on where it stopped."""
        while marker := _MARKER.search(data, self._position):
            if marker[0][1] == _END_OF_IMAGE:
                return marker.end()
            length = data[marker.end() : marker.end() + 2]
            if len(length) < 2:
                self._position = marker.start()
                return None
            self._position = marker.end() + max(2, int.from_bytes(length))
        self._position = max(self._position, len(data) - 1)
        return None
