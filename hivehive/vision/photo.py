"""Reading a photo: its header cheaply, and its pixels upright, in RGB and of bounded size."""

import io
import math
import threading
from collections.abc import Callable
from contextlib import nullcontext, suppress
from dataclasses import dataclass, field
from datetime import datetime
from functools import cache
from typing import Any, Literal, get_args

from PIL import ExifTags, Image, ImageFile, JpegImagePlugin, PngImagePlugin, TiffImagePlugin

from hivehive.core.wording import Message
from hivehive.vision import jpeg
from hivehive.vision.errors import DamagedImage, NotAnImage, TooManyPixels

Format = Literal["jpeg", "png", "webp", "heic", "avif", "tiff"]

FORMAT_NAMES = "JPEG, PNG, WebP, HEIC, AVIF or TIFF"
PHOTO_SUFFIXES = (
    *(".jpg", ".jpeg", ".jpe", ".jfif", ".mpo", ".png", ".webp"),
    *(".heic", ".heif", ".hif", ".avif", ".tif", ".tiff"),
)

# A photo of 16 megapixels is searched at half its width. At its full width it takes 64 MB.
WORKING_SIDE = 2320
SHARPEST_SIDE = 2 * WORKING_SIDE
# Decoding WebP holds four copies of the picture at once.
MAX_MEGAPIXELS: dict[Format, int] = {**dict.fromkeys(get_args(Format), 64), "webp": 26}

_LARGE_PIXELS = 4_000_000
_ONE_LARGE_PHOTO = threading.Lock()
_STRIP_ROWS = 128
_TAG, _GPS = ExifTags.Base, ExifTags.GPS
_HEIF_BRANDS = (b"heic", b"heix", b"heim", b"heis", b"hevc", b"hevx", b"mif1", b"msf1")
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
    """The size is that of the upright photo. The rest is from its EXIF."""

    format: Format
    width: int
    height: int
    taken_at: datetime | None = None
    orientation: int = 1
    saved_at: datetime | None = None
    position: tuple[float, float] | None = None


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
    if file is None:
        raise DamagedImage("The image is damaged or cut short")
    with _ONE_LARGE_PHOTO if file.width * file.height > _LARGE_PIXELS else nullcontext():
        # JPEG can skip detail while decoding, by powers of two. A HEIC's draft would be its
        # thumbnail, which says nothing about damage and may be from before an edit.
        if header.format == "jpeg":
            skip = 2 ** max(0, math.ceil(math.log2(max(file.size) / max_side)))
            file.draft("RGB", (max(1, file.width // skip), max(1, file.height // skip)))
        try:
            file.load()
            image = _reduced(file, math.ceil(max(file.size) / max_side))
        except MemoryError:
            raise
        except Exception as error:  # Each decoder has its own ways to fail.
            raise DamagedImage("The image is damaged or cut short") from error
    if header.orientation in _UPRIGHT:
        image = image.transpose(_UPRIGHT[header.orientation])
    has_more = max_side < min(SHARPEST_SIDE, max(header.width, header.height))
    again = cache(lambda: decode(data, SHARPEST_SIDE)) if has_more else None
    return Photo(image, header.width, header.height, again)


def _open(data: bytes) -> tuple[ImageFile.ImageFile | None, Header]:
    """Gives no file for a JPEG that is damaged after its frame header, which tells its size."""
    try:
        return _open_intact(data)
    except (NotAnImage, TooManyPixels):  # Damage can look like a second, huge frame.
        width, height = jpeg.frame_size(data)
        if not 0 < width * height <= MAX_MEGAPIXELS["jpeg"] * 1_000_000:
            raise
        return None, Header("jpeg", width, height)


def _open_intact(data: bytes) -> tuple[ImageFile.ImageFile, Header]:
    kind, reader = _reader(data)
    try:
        file = reader(io.BytesIO(data))
    except Exception as error:
        raise NotAnImage(
            Message("The file starts like {format}, but has no valid header", format=kind.upper())
        ) from error
    width, height = file.size
    _check_size(kind, width, height)
    tags = Image.Exif()
    with suppress(Exception):  # Broken metadata must not cost the picture.
        if kind == "tiff":
            tags = file.getexif()
        else:
            tags.load(file.info.get("exif") or b"")
    if isinstance(file, TiffImagePlugin.TiffImageFile):
        _check_tiff(file)
    # These two decoders turn the picture themselves.
    orientation = 1 if kind in ("tiff", "heic") else _orientation(tags)
    if orientation >= 5:
        width, height = height, width
    taken_at, saved_at = _taken_at(tags), _saved_at(tags)
    return file, Header(kind, width, height, taken_at, orientation, saved_at, _position(tags))


def _check_size(kind: Format, width: int, height: int) -> None:
    if width * height > MAX_MEGAPIXELS[kind] * 1_000_000:
        raise TooManyPixels(
            Message(
                "The image has {width} x {height} pixels; the limit for {format} is {limit} "
                "megapixels",
                width=width,
                height=height,
                format=kind.upper(),
                limit=MAX_MEGAPIXELS[kind],
            )
        )


def _check_tiff(file: TiffImagePlugin.TiffImageFile) -> None:
    tags = file.tag_v2
    # A camera's raw file is a TIFF whose first picture is a thumbnail.
    if _TAG.DNGVersion in tags or tags.get(_TAG.NewSubfileType) == 1:
        raise NotAnImage("A camera's raw file cannot be read; export the photo as JPEG")
    # A tile is decoded whole, however small the picture.
    width, height = tags.get(_TAG.TileWidth), tags.get(_TAG.TileLength)
    if isinstance(width, int) and isinstance(height, int):
        _check_size("tiff", width, height)


def _reader(data: bytes) -> tuple[Format, Callable[[io.BytesIO], ImageFile.ImageFile]]:
    """Only these decoders ever see a stranger's bytes. An MPO reads as its first JPEG."""
    if data.startswith(jpeg.START):
        return "jpeg", JpegImagePlugin.JpegImageFile
    if data.startswith(b"\x89PNG\r\n\x1a\n"):
        return "png", PngImagePlugin.PngImageFile
    if data.startswith((b"II*\0", b"MM\0*", b"II+\0")):
        return "tiff", TiffImagePlugin.TiffImageFile
    if data.startswith(b"RIFF") and data[8:12] == b"WEBP":
        from PIL import WebPImagePlugin

        return "webp", WebPImagePlugin.WebPImageFile
    brands = data[8 : min(int.from_bytes(data[:4]), 256)] if data[4:8] == b"ftyp" else b""
    if b"avif" in brands or b"avis" in brands:
        from PIL import AvifImagePlugin

        return "avif", AvifImagePlugin.AvifImageFile
    if brands.startswith(_HEIF_BRANDS):
        from pillow_heif import HeifImageFile

        return "heic", HeifImageFile
    raise NotAnImage(
        "The file is not a JPEG, PNG, WebP, HEIC, AVIF or TIFF image"
        if data
        else "The file is empty"
    )


def _orientation(exif: Image.Exif) -> int:
    with suppress(Exception):
        if exif[_TAG.Orientation] in range(1, 9):
            return int(exif[_TAG.Orientation])
    return 1


def _taken_at(exif: Image.Exif) -> datetime | None:
    """Naive unless EXIF gives its offset."""
    details = _directory(exif, ExifTags.IFD.Exif)
    return _time(details.get(_TAG.DateTimeOriginal), details.get(_TAG.OffsetTimeOriginal))


def _saved_at(exif: Image.Exif) -> datetime | None:
    """When the file was last written: by the camera, or by an editor months later."""
    with suppress(Exception):
        return _time(exif[_TAG.DateTime], _directory(exif, ExifTags.IFD.Exif).get(_TAG.OffsetTime))
    return None


def _position(exif: Image.Exif) -> tuple[float, float] | None:
    """Latitude and longitude, rounded at once to the two decimals that the station may know."""
    gps = _directory(exif, ExifTags.IFD.GPSInfo)

    def degrees(value: int, side: int) -> float:
        amount = sum(float(part) / 60**place for place, part in enumerate(gps[value][:3]))
        return round(-amount if str(gps[side]).startswith(("S", "W")) else amount, 2)

    with suppress(LookupError, TypeError, ValueError, ArithmeticError):
        return (
            degrees(_GPS.GPSLatitude, _GPS.GPSLatitudeRef),
            degrees(_GPS.GPSLongitude, _GPS.GPSLongitudeRef),
        )
    return None


def _directory(exif: Image.Exif, which: int) -> dict[int, Any]:
    with suppress(Exception):
        return exif.get_ifd(which)
    return {}


def _time(time: object, offset: object) -> datetime | None:
    local = str(time).strip("\0 ")
    local = local[:10].replace(":", "-") + local[10:19]
    for text in (local + str(offset).strip("\0 "), local):
        with suppress(ValueError):
            return datetime.fromisoformat(text)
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
