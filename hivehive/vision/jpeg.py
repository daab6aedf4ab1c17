"""A JPEG's markers, and finding where it ends in bytes that are still arriving."""

import re

START = b"\xff\xd8\xff"
END_OF_IMAGE = 0xD9
# Any marker but those that are part of a scan or stand alone.
MARKER = re.compile(rb"\xff[\xc0-\xcf\xd9-\xfe]")


class JpegEnd:
    """Steps over whole segments, as a thumbnail inside one has an end marker of its own."""

    def __init__(self) -> None:
        self._position = 2  # Past the marker that starts the image.

    def find(self, data: bytes | bytearray) -> int | None:
        """Call it again when `data` has grown; it goes on where it stopped."""
        while marker := MARKER.search(data, self._position):
            if marker[0][1] == END_OF_IMAGE:
                return marker.end()
            length = data[marker.end() : marker.end() + 2]
            if len(length) < 2:
                self._position = marker.start()
                return None
            self._position = marker.end() + max(2, int.from_bytes(length))
        self._position = max(self._position, len(data) - 1)
        return None
