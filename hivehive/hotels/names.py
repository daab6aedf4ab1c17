"""Module ids and the names of photos. Only names made here become paths."""

import re
import unicodedata
from datetime import datetime

from hivehive.core.errors import Invalid
from hivehive.core.wording import Message
from hivehive.hotels.privacy import without_position
from hivehive.vision.holes import BEE_TYPES, BeeType
from hivehive.vision.photo import PHOTO_SUFFIXES

MAX_FILENAME_CHARS = 120
# The upload route spells the size classes in its own way.
UPLOAD_KEYS = {
    "blackmasked": "black_masked_bee",
    "resin": "resin_bee",
    "leafcutter": "leafcutter_bee",
    "orchard": "orchard_bee",
}
# Either spelling of a size class, to the stored one.
BEE_TYPE_OF: dict[str, BeeType] = {
    name: kind for kind in BEE_TYPES for name in (kind, UPLOAD_KEYS[kind])
}

MODULE_ID = re.compile(r"[0-9a-f]{12}")
FILENAME = re.compile(r"[A-Za-z0-9_-][A-Za-z0-9._-]{0,115}\.jpg")

_DEVICES_NAME = re.compile(r"(?i)(IMG|PXL|DSC[FN]?|P|image|photo)?[0-9_.-]*(WA\d+)?\.jpg")
_SUFFIX_ROOM = len("-9999999.jpg")
_EXTENSION = re.compile(f"({'|'.join(map(re.escape, PHOTO_SUFFIXES))})$", re.IGNORECASE)


def module_id(text: str, complaint: str = Message("invalid module id")) -> str:
    """Twelve lowercase hex digits, from a MAC address in any of its usual spellings."""
    digits = text.strip().replace(":", "").replace("-", "").lower()
    if not MODULE_ID.fullmatch(digits):
        raise Invalid(complaint)
    return digits


def default_module_name(module_id: str) -> str:
    return f"camera-{module_id}"


def one_line(name: str) -> str:
    """Without control characters, as a name ends up in terminals and in alerts' headers."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]+", " ", name).strip()


def photo_name(sent: str) -> str:
    """What a client called a photo, reduced to a name that is safe in paths, URLs and pages."""
    last = without_position(_EXTENSION.sub("", re.split(r"[/\\]", sent)[-1]))
    plain = "".join(c for c in unicodedata.normalize("NFKD", last) if not unicodedata.combining(c))
    stem = re.sub(r"\.{2,}|[^A-Za-z0-9._-]+", "_", plain)[: MAX_FILENAME_CHARS - _SUFFIX_ROOM]
    return f"{stem.strip('.') or 'photo'}.jpg"


def has_words(filename: str) -> bool:
    """Whether a person may have chosen the name, and not a phone or a camera."""
    return not _DEVICES_NAME.fullmatch(filename)


def anonymous_name(taken_at: datetime) -> str:
    """Visitors see file names, and a pupil's may hold their own."""
    return f"photo_{taken_at:%Y%m%d_%H%M%S}.jpg"


def numbered(filename: str, number: int) -> str:
    """photo.jpg, photo-1.jpg, photo-2.jpg..."""
    return f"{filename.removesuffix('.jpg')}-{number}.jpg" if number else filename
