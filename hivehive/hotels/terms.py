"""The terms and names that nests go by."""

import re
from datetime import date, timedelta
from typing import Literal

from hivehive.core.errors import NotFound
from hivehive.core.wording import Message
from hivehive.vision.holes import BEE_TYPES, BeeType

Status = Literal["empty", "sealed"]
ChangeKind = Literal["sealed", "opened"]
FrameQuality = Literal["good", "dark", "blurred", "small", "slanted", "blocked"]
# What a hole counts as. `opened` was sealed before, and `unconfirmed` seems to have changed.
Look = Literal["sealed", "opened", "empty", "unconfirmed", "unclear"]
# How sure it is that a nest is a hole at all. Found once, it is `new`, or else `doubted`,
# which hides it while it is still read. A second find or the owner's work makes it `proven`.
# One that the owner marked is `added`.
Standing = Literal["new", "proven", "doubted", "added"]

# Photos from either side of one midnight show the same bee, or the same shadow.
CONFIRM_AFTER = timedelta(hours=6)

# A change between photos that are further apart is told as a range.
MAX_DAYS_AS_ONE = 2

_SIZE_NAMES: dict[BeeType, Message] = {
    "blackmasked": Message("Masked bee"),
    "resin": Message("Resin bee"),
    "leafcutter": Message("Leafcutter"),
    "orchard": Message("Orchard bee"),
}
_NEST_ID = re.compile(r"nest-([0-9]{1,9})")
_SNIP = re.compile(rf"(.+)-({'|'.join(BEE_TYPES)})-([0-9]{{1,9}})\.jpg")


def nest_id(number: int) -> str:
    return f"nest-{number:03}"


def nest_number(text: str) -> int:
    if match := _NEST_ID.fullmatch(text):
        return int(match[1])
    raise NotFound("Nest not found")


def hole_name(number: int | None, bee_type: BeeType, index: int, *, is_by_size: bool) -> Message:
    if is_by_size:
        return Message("{size} {index}", size=_SIZE_NAMES[bee_type], index=index)
    return Message("Hole {number}", number=number)


def is_range(after: date, by: date) -> bool:
    """For a change that came `after` the day of one photo, and `by` that of the next."""
    return (by - after).days > MAX_DAYS_AS_ONE


def change_kind(state: Status) -> ChangeKind:
    return "sealed" if state == "sealed" else "opened"


def snip_filename(photo_filename: str, bee_type: BeeType, nest_index: int) -> str:
    return f"{photo_filename.removesuffix('.jpg')}-{bee_type}-{nest_index}.jpg"


def parse_snip_filename(name: str) -> tuple[str, str, int] | None:
    """The photo's file name, the size class and the index."""
    match = _SNIP.fullmatch(name)
    return (f"{match[1]}.jpg", match[2], int(match[3])) if match else None
