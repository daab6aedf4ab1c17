"""Reading a photo: its header cheaply, and its pixels upright, in RGB and of bounded size."""

import io
import math
import threading
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass, field
from datetime import datetime
from functools import cache
from typing import Literal

from PIL import ExifTags, Image, ImageFile, JpegImagePlugin, PngImagePlugin

from hivehive.vision.errors import DamagedImage, NotAnImage, TooManyPixels

Format = Literal["jpeg", "png", "webp"]

# Half the width of a photo of 16 megapixels; and all of it, which takes 64 MB.
WORKING_SIDE = 2320
SHARPEST_SIDE = 2 * WORKING_SIDE
# Decoding WebP holds four copies of the picture at once.
MAX_MEGAPIXELS: dict[Format, int] = {"jpeg": 64, "png": 64, "webp": 26}

_LARGE_PIXELS = 4_000_000
_ONE_LARGE_PHOTO = threading.Lock()
_STRIP_ROWS = 128
_UPRIGHT = {
    2: Image.Transpose.FLIP_LEFT_RIGHT,
    3: Image.Transpose.ROTATE_180,
    4: Image.Transpose.FLIP_TOP_BOTTOM,
    5: Image.Transpose.TRANSPOSE,
    6: Image.Transpose.ROTATE_270,
    7: Image.Transpose.TRANSVERSE,
    8: Image.Transpose.ROTATE_90,
}


@dataclass(frozen=True, slots=True)
class Header:
    """The size is that of the upright photo. `taken_at` is naive unless EXIF gives its offset."""

    format: Format
    width: int
    height: int
    taken_at: datetime | None
    orientation: int


@dataclass(frozen=True, slots=True)
class Photo:
    """An upright RGB picture, perhaps reduced, and the size of the photo that it stands for."""

    image: Image.Image
    width: int
    height: int
    _decode_again: "Callable[[], Photo] | None" = field(default=None, compare=False, repr=False)

    @classmethod
    def of(cls, image: Image.Image) -> "Photo":
        return cls(image.convert("RGB"), *image.size)

    @property
    def scale(self) -> float:
        """Pixels of `image` for each pixel of the photo."""
        return max(self.image.size) / max(self.width, self.height)

    def sharper(self) -> "Photo":
        """With as many of its pixels as memory allows. They are decoded once, when asked for."""
        return self._decode_again() if self._decode_again else self


def inspect(data: bytes) -> Header:
    """Read the header alone. Raises NotAnImage or TooManyPixels."""
    return _open(data)[1]


def decode(data: bytes, max_side: int = WORKING_SIDE) -> Photo:
    """Reduce by a whole factor to at most `max_side`. Raises as `inspect` does, or DamagedImage."""
    file, header = _open(data)
    with _ONE_LARGE_PHOTO if file.width * file.height > _LARGE_PIXELS else nullcontext():
        # JPEG can skip detail while decoding, by powers of two.
        skip = 2 ** max(0, math.ceil(math.log2(max(file.size) / max_side)))
        file.draft("RGB", (max(1, file.width // skip), max(1, file.height // skip)))
        try:
            file.load()
        except MemoryError:
            raise
        except Exception as error:  # Each decoder has its own ways to fail.
            raise DamagedImage("The image is damaged or cut short") from error
        image = _reduced(file, math.ceil(max(file.size) / max_side))
    if header.orientation in _UPRIGHT:
        image = image.transpose(_UPRIGHT[header.orientation])
    has_more = max_side < min(SHARPEST_SIDE, max(header.width, header.height))
    again = cache(lambda: decode(data, SHARPEST_SIDE)) if has_more else None
    return Photo(image, header.width, header.height, again)


def _open(data: bytes) -> tuple[ImageFile.ImageFile, Header]:
    kind, reader = _reader(data)
    try:
        file = reader(io.BytesIO(data))
    except Exception as error:
        raise NotAnImage(f"The file starts like {kind.upper()}, but has no valid header") from error
    width, height = file.size
    if width * height > MAX_MEGAPIXELS[kind] * 1_000_000:
        raise TooManyPixels(
            f"The image has {width} x {height} pixels;"
            f" the limit for {kind.upper()} is {MAX_MEGAPIXELS[kind]} megapixels"
        )
    orientation, taken_at = _read_exif(file.info.get("exif", b""))
    if orientation >= 5:
        width, height = height, width
    return file, Header(kind, width, height, taken_at, orientation)


def _reader(data: bytes) -> tuple[Format, Callable[[io.BytesIO], ImageFile.ImageFile]]:
    """Only these three decoders ever see a stranger's bytes. An MPO reads as its first JPEG."""
    if data.startswith(b"\xff\xd8\xff"):
        return "jpeg", JpegImagePlugin.JpegImageFile
    if data.startswith(b"\x89PNG\r\n\x1a\n"):
        return "png", PngImagePlugin.PngImageFile
    if data.startswith(b"RIFF") and data[8:12] == b"WEBP":
        from PIL import WebPImagePlugin

        return "webp", WebPImagePlugin.WebPImageFile
    if data[4:8] == b"ftyp" and data[8:12] in (b"heic", b"heix", b"mif1"):
        raise NotAnImage("HEIC photos cannot be read; export the photo as JPEG")
    raise NotAnImage("The file is not a JPEG, PNG or WebP image" if data else "The file is empty")


def _read_exif(raw: bytes) -> tuple[int, datetime | None]:
    exif = Image.Exif()
    try:
        exif.load(raw)
        orientation = exif.get(ExifTags.Base.Orientation)
        details = exif.get_ifd(ExifTags.IFD.Exif)
        time = details.get(ExifTags.Base.DateTimeOriginal) or exif.get(ExifTags.Base.DateTime)
        offset = details.get(ExifTags.Base.OffsetTimeOriginal)
    except Exception:  # Broken metadata must not cost the picture.
        return 1, None
    return int(orientation) if orientation in _UPRIGHT else 1, _exif_time(time, offset)


def _exif_time(time: object, offset: object) -> datetime | None:
    local = str(time).strip("\0 ")
    local = local[:10].replace(":", "-") + local[10:19]
    for text in (local + str(offset).strip("\0 "), local):
        try:
            return datetime.fromisoformat(text)
        except ValueError:
            continue
    return None


def _reduced(image: Image.Image, factor: int) -> Image.Image:
    """Convert strip by strip, so that a large picture is never held twice."""
    if image.mode == "RGB":
        return image.reduce(factor) if factor > 1 else image
    result = Image.new("RGB", (math.ceil(image.width / factor), math.ceil(image.height / factor)))
    for row in range(0, result.height, _STRIP_ROWS):
        bottom = min(image.height, (row + _STRIP_ROWS) * factor)
        strip = _to_rgb(image.crop((0, row * factor, image.width, bottom)))
        result.paste(strip.reduce(factor), (0, row))
    return result


def _to_rgb(image: Image.Image) -> Image.Image:
    if image.mode.startswith("I"):
        return image.convert("I").point(lambda value: value / 257).convert("L").convert("RGB")
    if image.has_transparency_data:
        # On black, a transparent spot would look like a hole.
        white = Image.new("RGBA", image.size, "white")
        image = Image.alpha_composite(white, image.convert("RGBA"))
    return image.convert("RGB")
