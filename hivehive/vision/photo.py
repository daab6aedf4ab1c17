"""Reading a photo: its header cheaply, and its pixels upright, in RGB and of bounded size."""

import io
import math
import re
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import dataclass, field
from datetime import datetime
from functools import cache
from typing import Literal

from PIL import ExifTags, Image, ImageFile, JpegImagePlugin, PngImagePlugin, TiffImagePlugin

from hivehive.core.wording import Message
from hivehive.vision import jpeg, metadata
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
# What decoding one photo may take. With the rest of a busy station, that stays under 550 MB.
DECODING_MB = 250
# A phone's "200 megapixels" are up to 16384 x 12288.
MAX_MEGAPIXELS = 202
LARGE_PIXELS = 4_000_000

# Data folders of formats 9 and 19 hold any JPEG up to this size, and those must still be shown.
_STORED_JPEG_MEGAPIXELS = 64
_MAX_JPEG_SIDE = 65_500
_ONE_LARGE_PHOTO = threading.Lock()
_STRIP_PIXELS = 250_000
_TAG = ExifTags.Base
_VIDEO = re.compile(rb"moov|mpvd|MotionPhoto")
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
    """The size is that of the upright photo. The rest is from its metadata."""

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
    header = _open(data)[1]
    if header.format == "jpeg":
        _check_size("jpeg", header.width, header.height, _jpeg_bytes_per_pixel(data))
    return header


def decode(data: bytes, max_side: int = WORKING_SIDE) -> Photo:
    """Reduce by a whole factor to at most `max_side`. Raises as `inspect` does, or DamagedImage."""
    with _loaded(data, max_side) as (file, header):
        image = _reduced(file, math.ceil(max(file.size) / max_side))
        if header.orientation in _UPRIGHT:
            image = image.transpose(_UPRIGHT[header.orientation])
    has_more = max_side < min(SHARPEST_SIDE, max(header.width, header.height))
    again = cache(lambda: decode(data, SHARPEST_SIDE)) if has_more else None
    return Photo(image, header.width, header.height, again)


def plain_jpeg(data: bytes, max_bytes: int, orientation: int | None = None) -> bytes:
    """A JPEG with every pixel of the photo, and no metadata but its colours and orientation.

    A JPEG is not compressed again. `orientation` takes the place of the file's own.
    """
    if data.startswith(jpeg.START):
        return jpeg.without_metadata(data, orientation or inspect(data).orientation)
    if orientation:
        orientation = _turn_between(_turn_by_decoder(_open_intact(data)[0]), orientation)
    with _loaded(data, _MAX_JPEG_SIDE) as (file, header):
        profile = file.info.get("icc_profile") if file.mode in ("RGB", "RGBA", "P") else None
        image = _reduced(file, 1)
        for quality in (95, 85, 60, 20):
            with io.BytesIO() as saved:
                image.save(saved, "JPEG", quality=quality, icc_profile=profile)
                if saved.tell() < max_bytes:
                    converted = saved.getvalue()
                    break
        else:
            raise TooManyPixels("The image is too large as a JPEG. Save it at a smaller size.")
        file.close()
    return jpeg.without_metadata(converted, orientation or header.orientation)


def holds_more(data: bytes) -> bool:
    """Whether `plain_jpeg` leaves out another picture, a video, transparency or finer shades."""
    if data.startswith(jpeg.START):
        return jpeg.has_appendix(data)
    file, header = _open_intact(data)
    return bool(
        getattr(file, "is_animated", False)
        or file.info.get("aux")
        or file.info.get("depth_images")
        or file.has_transparency_data
        or _is_deep(header.format, file, data)
        or _VIDEO.search(data)
    )


@contextmanager
def _loaded(data: bytes, max_side: int) -> Iterator[tuple[ImageFile.ImageFile, Header]]:
    file, header = _open(data)
    if file is None:
        raise DamagedImage("The image is damaged or cut short")
    with _ONE_LARGE_PHOTO if file.width * file.height > LARGE_PIXELS else nullcontext():
        # JPEG can skip detail while decoding, by powers of two. A HEIC's draft would be its
        # thumbnail, which says nothing about damage and may be from before an edit.
        if header.format == "jpeg":
            skip = 2 ** max(0, math.ceil(math.log2(max(file.size) / max_side)))
            file.draft("RGB", (max(1, file.width // skip), max(1, file.height // skip)))
        try:
            file.load()
            yield file, header
        except (MemoryError, TooManyPixels):
            raise
        except Exception as error:  # Each decoder has its own ways to fail.
            raise DamagedImage("The image is damaged or cut short") from error


def _open(data: bytes) -> tuple[ImageFile.ImageFile | None, Header]:
    """Gives no file for a JPEG that is damaged after its frame header, which tells its size."""
    try:
        return _open_intact(data)
    except (NotAnImage, TooManyPixels):  # Damage can look like a second, huge frame.
        width, height = jpeg.frame_size(data)
        if not width * height:
            raise
        _check_size("jpeg", width, height, _jpeg_bytes_per_pixel(data), _STORED_JPEG_MEGAPIXELS)
        return None, Header("jpeg", width, height)


def _open_intact(data: bytes) -> tuple[ImageFile.ImageFile, Header]:
    kind, reader = _reader(data)
    try:
        file = reader(io.BytesIO(data))
        cost = _bytes_per_pixel(kind, file, data)
    except Exception as error:
        raise NotAnImage(
            Message("The file starts like {format}, but has no valid header", format=kind.upper())
        ) from error
    width, height = file.size
    _check_size(kind, width, height, cost, _STORED_JPEG_MEGAPIXELS if kind == "jpeg" else 0)
    if isinstance(file, TiffImagePlugin.TiffImageFile):
        _refuse_raw(file)
    exif = Image.Exif()
    with suppress(Exception):  # Broken metadata must not cost the picture.
        if kind == "tiff":
            exif = file.getexif()
        else:
            exif.load(file.info.get("exif") or (_late_exif(data) if kind == "png" else b""))
    xmp = metadata.read_xmp(file.info.get("xmp") or b"")
    # These two decoders turn the picture themselves.
    orientation = 1 if kind in ("tiff", "heic") else metadata.orientation(exif)
    if orientation >= 5:
        width, height = height, width
    taken_at, saved_at = metadata.taken_at(file, exif, xmp), metadata.saved_at(exif, xmp)
    position = metadata.position(exif)
    return file, Header(kind, width, height, taken_at, orientation, saved_at, position)


def _late_exif(png: bytes) -> bytes:
    """A PNG's EXIF may follow its pixels, where Pillow finds it only by decoding them."""
    start = png.rfind(b"eXIf") + 4
    return png[start : start + int.from_bytes(png[start - 8 : start - 4])] if start > 8 else b""


def _check_size(
    kind: Format, width: int, height: int, bytes_per_pixel: float, tolerated: int = 0
) -> None:
    limit = min(MAX_MEGAPIXELS, int(DECODING_MB / bytes_per_pixel))
    if width * height > max(limit, tolerated) * 1_000_000 or max(width, height) > _MAX_JPEG_SIDE:
        raise TooManyPixels(
            Message(
                "The image has {width} x {height} pixels; the limit for this kind of {format} is "
                "{limit} megapixels. Save it smaller, or as a JPEG that is not progressive.",
                width=width,
                height=height,
                format=kind.upper(),
                limit=limit,
            )
        )


def _bytes_per_pixel(kind: Format, file: ImageFile.ImageFile, data: bytes) -> float:
    """The most memory that decoding and converting takes, as measured."""
    # Pillow holds four bytes for a pixel, and as many again for a copy in RGB.
    copy = 0 if file.mode == "RGB" else 4
    if kind == "jpeg":
        return _jpeg_bytes_per_pixel(data)
    if isinstance(file, TiffImagePlugin.TiffImageFile):
        # A strip or tile is decoded whole, however small the picture.
        tags = file.tag_v2
        rows = min(tags.get(_TAG.RowsPerStrip, file.height), max(file.size))
        piece = tags.get(_TAG.TileWidth, max(file.size)) * tags.get(_TAG.TileLength, rows)
        depth = max(4, sum(tags.get(_TAG.BitsPerSample, ())) / 8)
        is_turned = tags.get(_TAG.Orientation, 1) != 1
        return float(5 + max(copy, 4 * is_turned) + piece * depth / (file.width * file.height))
    if kind == "png":
        # An animation keeps the frame before.
        return 5 + copy + 4 * getattr(file, "is_animated", False)
    if kind == "webp":
        return 19 + copy + 4 * (b"VP8L" in data or b"ALPH" in data)
    if kind == "avif":
        # Film grain is drawn onto a second copy of the decoder's planes.
        planes = (1.5 if _av1_flags(data) & 0x0C == 0x0C else 3) + (file.mode == "RGBA")
        return 7 + copy + planes * (4.5 if _is_deep(kind, file, data) else 2)
    if file.mode == "RGB" and file.info.get("chroma") == 420:
        return 9
    return (20 if _is_deep(kind, file, data) else 12) + copy


def _jpeg_bytes_per_pixel(data: bytes) -> float:
    """Most JPEGs are reduced as they are read. The others are first held whole, whenever they are
    shown, and so must leave room for a photo that is being analysed."""
    samples = jpeg.buffered_samples(data)
    return 2 * samples + 2 if samples else 1


def _is_deep(kind: Format, file: ImageFile.ImageFile, data: bytes) -> bool:
    """Whether it has more than 8 bits for a colour, which Pillow's mode does not tell."""
    if isinstance(file, TiffImagePlugin.TiffImageFile):
        return bool(max(file.tag_v2.get(_TAG.BitsPerSample, (1,))) > 8)
    if kind == "avif":
        return bool(_av1_flags(data) & 0x40)
    return bool((data[24] if kind == "png" else file.info.get("bit_depth", 8)) > 8)


def _av1_flags(avif: bytes) -> int:
    """0x40 if any of its pictures is deep, and 0x0C if all have their colour at half the size."""
    flags = [found[0] for found in re.findall(rb"av1C\x81.(.)", avif, re.DOTALL)]
    return int(max(flag & 0x40 for flag in flags) | min(flag & 0x0C for flag in flags))


def _refuse_raw(file: TiffImagePlugin.TiffImageFile) -> None:
    # A camera's raw file is a TIFF whose first picture is a thumbnail.
    if _TAG.DNGVersion in file.tag_v2 or file.tag_v2.get(_TAG.NewSubfileType) == 1:
        raise NotAnImage("A camera's raw file cannot be read; export the photo as JPEG")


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


def _turn_by_decoder(file: ImageFile.ImageFile) -> int:
    if isinstance(file, TiffImagePlugin.TiffImageFile):
        return metadata.orientation(file.getexif())
    return int(file.info.get("original_orientation") or 1)


def _turn_between(done: int, wanted: int) -> int:
    """The orientation that takes a picture from one orientation to another."""

    def turned(*orientations: int) -> bytes:
        corners = Image.frombytes("L", (2, 2), b"abcd")
        for orientation in orientations:
            if orientation in _UPRIGHT:
                corners = corners.transpose(_UPRIGHT[orientation])
        return corners.tobytes()

    return next(rest for rest in range(1, 9) if turned(done, rest) == turned(wanted))


def _reduced(image: Image.Image, factor: int) -> Image.Image:
    """Convert strip by strip, so that converting makes no further copies."""
    if image.mode == "RGB":
        return image.reduce(factor) if factor > 1 else image
    result = Image.new("RGB", (math.ceil(image.width / factor), math.ceil(image.height / factor)))
    rows = max(1, _STRIP_PIXELS // (image.width * factor))
    for row in range(0, result.height, rows):
        bottom = min(image.height, (row + rows) * factor)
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
