"""Pictures made on request: snips, reduced photos, and the JPEG to keep of a photo.

None of them is kept on disk. One thread makes them all, which bounds their memory.
"""

import io
import math
import secrets
from collections.abc import Iterable, Sequence
from pathlib import Path

from PIL import Image, ImageDraw

from hivehive.core.counters import Counters
from hivehive.core.events import Events
from hivehive.core.tasks import Worker
from hivehive.hotels.events import CaptureRemoved, HotelRemoved, NestsMerged
from hivehive.vision.photo import WORKING_SIDE, decode, plain_jpeg

# Few sizes, so that a browser finds them in its cache again.
REDUCED_SIDES = (160, 320, 640, 1280, 2048)
# A Pi camera's whole width. A larger photo is reduced before it is cropped, to bound the memory.
LARGEST_CROPPED_SIDE = 4608
SNIP_SIDE = 256
# Around a hole's own square, as a share of its side: enough to see the rim.
SNIP_MARGIN = 0.15
# Behind the holes of a photo that is not shown whole: the colour of pale wood.
GROUND = "#d9c7a3"
# The tiles of a sheet of crops. The dashboard cuts it up by the same number of columns.
TILE_SIDE, SHEET_COLUMNS = 160, 12
MAX_WAITING = 512
EDITION_HEADER = "X-Picture-Edition"

# Left, top, width and height, as shares of the photo.
Frame = tuple[float, float, float, float]


class Pictures:
    """A picture's name can pass to another picture, as when its photo is deleted. Whenever that
    may happen, a new `edition` begins. Every reply names it, so a page that puts it into its
    pictures' addresses can let the browser keep them, and still never shows an old one.
    """

    def __init__(self, counters: Counters, events: Events) -> None:
        self.begin_edition()
        for event in (CaptureRemoved, HotelRemoved, NestsMerged):
            events.on(event, self.begin_edition)
        self._worker = Worker("pictures", counters, MAX_WAITING)
        # A page asks for all the snips of one photo together.
        self._decoded: tuple[Path, str, Image.Image] | None = None

    def begin_edition(self, _: object = None) -> None:
        self.edition = secrets.token_hex(4)

    def close(self) -> None:
        self._worker.close()

    async def converted(
        self, image: bytes, max_bytes: int, orientation: int | None, crop: Frame | None
    ) -> bytes:
        def convert() -> bytes:
            self._decoded = None
            jpeg = plain_jpeg(image, max_bytes, orientation)
            return cropped(jpeg, crop) if crop else jpeg

        return await self._worker.run(convert)

    async def reduced(
        self, path: Path, wanted_side: int, holes: Iterable[Frame] | None = None
    ) -> bytes:
        """With `holes`, only those are shown, at their places on a plain ground."""
        side = next((side for side in REDUCED_SIDES if side >= wanted_side), REDUCED_SIDES[-1])

        def reduce() -> bytes:
            image = decode(path.read_bytes(), 2 * side - 1).image
            image.thumbnail((side, side))
            return as_jpeg(image if holes is None else _only(image, holes), quality=82)

        return await self._worker.run(reduce)

    async def snip(self, path: Path, bbox: tuple[float, float, float, float]) -> bytes:
        def crop() -> bytes:
            snip = _around(self._decode_again(path), bbox)
            snip.thumbnail((SNIP_SIDE, SNIP_SIDE))
            return as_jpeg(snip, quality=90)

        return await self._worker.run(crop)

    async def sheet(self, path: Path, boxes: Sequence[Frame | None]) -> bytes:
        """Many snips of one photo as tiles of one picture, row by row. None leaves a tile grey."""

        def paste() -> bytes:
            image = self._decode_again(path)
            columns, rows = min(len(boxes), SHEET_COLUMNS), math.ceil(len(boxes) / SHEET_COLUMNS)
            sheet = Image.new("RGB", (columns * TILE_SIDE, rows * TILE_SIDE), "grey")
            for at, bbox in enumerate(boxes):
                if bbox:
                    tile = _around(image, bbox).resize((TILE_SIDE, TILE_SIDE))
                    sheet.paste(tile, (at % columns * TILE_SIDE, at // columns * TILE_SIDE))
            return as_jpeg(sheet, quality=82)

        return await self._worker.run(paste)

    def _decode_again(self, path: Path) -> Image.Image:
        if self._decoded is None or self._decoded[:2] != (path, self.edition):
            self._decoded = path, self.edition, decode(path.read_bytes()).image
        return self._decoded[2]


def _only(image: Image.Image, holes: Iterable[Frame]) -> Image.Image:
    # Drawn larger and then reduced, for smooth rims.
    mask = Image.new("L", (2 * image.width, 2 * image.height))
    draw = ImageDraw.Draw(mask)
    for x, y, width, height in holes:
        (left, right), (top, bottom) = _span(x, width, mask.width), _span(y, height, mask.height)
        draw.ellipse((left, top, right - 1, bottom - 1), fill=255)
    return Image.composite(image, Image.new("RGB", image.size, GROUND), mask.reduce(2))


def _around(image: Image.Image, bbox: Frame) -> Image.Image:
    x, y, width, height = bbox
    left, right = _span(x, width, image.width)
    top, bottom = _span(y, height, image.height)
    return image.crop((left, top, right, bottom))


def _span(start: float, length: float, pixels: int) -> tuple[int, int]:
    """At least one pixel, inside the picture."""
    first = round(min(max(start - length * SNIP_MARGIN, 0), 1) * pixels)
    last = round(min(max(start + length * (1 + SNIP_MARGIN), 0), 1) * pixels)
    first = min(first, pixels - 1)
    return first, max(last, first + 1)


def cropped(image: bytes, crop: Frame) -> bytes:
    x, y, width, height = crop
    # With no more detail than reading the part can use.
    side = min(LARGEST_CROPPED_SIDE, round(2 * WORKING_SIDE / max(width, height)))
    whole = decode(image, side).image
    left, top = int(x * whole.width), int(y * whole.height)
    right = min(whole.width, left + max(1, round(width * whole.width)))
    bottom = min(whole.height, top + max(1, round(height * whole.height)))
    return as_jpeg(whole.crop((left, top, right, bottom)), quality=93)


def as_jpeg(image: Image.Image, quality: int) -> bytes:
    file = io.BytesIO()
    image.save(file, "JPEG", quality=quality, comment=b"")
    return file.getvalue()
