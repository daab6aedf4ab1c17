"""When and where a photo was taken, by its EXIF, XMP, IPTC or a trail camera's maker note.

Broken metadata must not cost the picture, so whatever cannot be read counts as absent. A time is
naive unless the file gives its offset.
"""

import re
import struct
from contextlib import suppress
from datetime import datetime
from typing import Any
from xml.etree import ElementTree

from PIL import ExifTags, Image, ImageFile, IptcImagePlugin

MAX_XMP_BYTES = 1_000_000

_TAG, _GPS = ExifTags.Base, ExifTags.GPS
_XMP_PREFIXES = {
    "{http://ns.adobe.com/exif/1.0/": "exif",
    "{http://ns.adobe.com/photoshop/1.0/": "photoshop",
    "{http://ns.adobe.com/tiff/1.0/": "tiff",
    "{http://ns.adobe.com/xap/1.0/": "xmp",
    "{urn:hivehive:photo:": "hivehive",
}
# Programs write far more forms than EXIF allows.
_TIME = re.compile(
    r"(\d{4})[-:/.]? ?(\d\d?)[-:/.]? ?(\d\d?)"
    r"(?:[ T]+(\d\d?)[:.]? ?(\d\d?)(?:[:.]? ?(\d\d?)(?:[.,]\d+)?)?"
    r"(?: ?(?P<half>[AP])M)? ?(?:UTC|GMT)??(?P<offset>[-+]\d\d(?::?\d\d)?|Z|(?:UTC|GMT)$)?)?"
    r"(?![\d:]|[ T]+\d| ?(?:UTC|GMT))",
    re.ASCII | re.IGNORECASE,
)
# For each series of Reconyx cameras: how its maker note begins, and where and how it has the time.
_RECONYX = (
    (b"\x01\xf1", 0x16, "<6H", "%S %M %H %m %d %Y"),
    (b"RECONYXUF\0", 0x3B, "<5BH", "%S %M %H %d %m %Y"),
    (b"RECONYXH2\0", 0x3E, "<6H", "%S %M %H %d %m %Y"),
)


def read_xmp(packet: bytes | str) -> dict[str, str]:
    """Its simple values, by names like `exif:DateTimeOriginal`."""
    values: dict[str, str] = {}
    with suppress(Exception):
        if len(packet) > MAX_XMP_BYTES:
            return values
        root = ElementTree.fromstring(packet.rstrip(b"\0") if isinstance(packet, bytes) else packet)
        for element in root.iter():
            for name, value in (*element.items(), (element.tag, element.text or "")):
                namespace, _, local = name.partition("}")
                if namespace in _XMP_PREFIXES and value.strip():
                    values.setdefault(f"{_XMP_PREFIXES[namespace]}:{local}", value.strip())
    return values


def taken_at(file: ImageFile.ImageFile, exif: Image.Exif, xmp: dict[str, str]) -> datetime | None:
    details = _directory(exif, ExifTags.IFD.Exif)
    return first_time(
        parse_time(details.get(_TAG.DateTimeOriginal), details.get(_TAG.OffsetTimeOriginal)),
        taken_by_xmp(xmp),
        _taken_by_reconyx(details.get(_TAG.MakerNote)),
        _taken_by_iptc(file),
    )


def taken_by_xmp(xmp: dict[str, str]) -> datetime | None:
    names = ("exif:DateTimeOriginal", "photoshop:DateCreated")
    return first_time(*(parse_time(xmp.get(name)) for name in names))


def saved_at(exif: Image.Exif, xmp: dict[str, str]) -> datetime | None:
    """When the file was made or last written: by the camera, or by an editor months later."""
    details = _directory(exif, ExifTags.IFD.Exif)
    return first_time(
        parse_time(details.get(_TAG.DateTimeDigitized), details.get(_TAG.OffsetTimeDigitized)),
        parse_time(xmp.get("xmp:CreateDate")),
        parse_time(_tag(exif, _TAG.DateTime), details.get(_TAG.OffsetTime)),
    )


def first_time(*times: datetime | None) -> datetime | None:
    """The first from a clock that was set, with the offset of any other that reads the same."""
    known = [time for time in times if time and time.year > 2000]
    same = [time for time in known if time.replace(tzinfo=None) == known[0] and time.tzinfo]
    return next(iter(same + known), None)


def parse_time(time: object, offset: object = None) -> datetime | None:
    """An offset in the time itself beats the one beside it. A day alone means its noon."""
    text = time.decode(errors="replace") if isinstance(time, bytes) else str(time)
    if not (match := _TIME.match(text.strip("\0 "))):
        return None
    year, month, day, hour, minute, second = (int(part or 0) for part in match.groups()[:6])
    if match["half"]:
        hour = hour % 12 + (12 if match["half"] in "Pp" else 0)
    elif hour == 24:  # Some Android phones write the hour after midnight so.
        hour = 0
    local = f"{year:04}-{month:02}-{day:02}T{hour if match[4] else 12:02}:{minute:02}:{second:02}"
    zone = re.sub("UTC|GMT", "Z", (match["offset"] or str(offset)).strip("\0 ").upper())
    for text in (local + zone, local):
        with suppress(ValueError):
            return datetime.fromisoformat(text)
    return None


def orientation(exif: Image.Exif) -> int:
    value = _tag(exif, _TAG.Orientation)
    return int(value) if value in range(1, 9) else 1


def position(exif: Image.Exif) -> tuple[float, float] | None:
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


def _taken_by_reconyx(note: object) -> datetime | None:
    for start, offset, layout, parts in _RECONYX:
        if isinstance(note, bytes) and note.startswith(start):
            # Some HyperFires write their time with the bytes swapped.
            for order in (layout, layout.replace("<", ">")):
                with suppress(ValueError, struct.error):
                    text = " ".join(map(str, struct.unpack_from(order, note, offset)))
                    return datetime.strptime(text, parts)  # noqa: DTZ007
    return None


def _taken_by_iptc(file: ImageFile.ImageFile) -> datetime | None:
    with suppress(Exception):
        fields: dict[tuple[int, int], Any] = IptcImagePlugin.getiptcinfo(file) or {}
        return parse_time(fields[2, 55] + b" " + fields.get((2, 60), b""))
    return None


def _tag(exif: Image.Exif, which: int) -> Any:
    with suppress(Exception):
        return exif[which]
    return None


def _directory(exif: Image.Exif, which: int) -> dict[int, Any]:
    with suppress(Exception):
        return exif.get_ifd(which)
    return {}
