"""Cursors. Each names the last row of a page, so rows added meanwhile shift nothing."""

import base64
import secrets
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Annotated, TypeVar

import msgspec
from msgspec import Meta

from hivehive.core.errors import Invalid
from hivehive.measurements.devices import Device
from hivehive.web.body import clamped

DEFAULT_LIMIT = 50
MAX_LIST_LIMIT = 100
MAX_CURSOR_CHARS = 1000
MAX_LISTINGS = 16

C = TypeVar("C", bound=msgspec.Struct)
# Where a row stands in a list that is sorted newest first.
Place = tuple[Annotated[datetime, Meta(tz=True)], str]


class ListCursor(msgspec.Struct, forbid_unknown_fields=True):
    after: Place
    listing: str = ""


def encode_cursor(cursor: msgspec.Struct) -> str:
    return base64.urlsafe_b64encode(msgspec.json.encode(cursor)).decode()


def decode_cursor(text: str, shape: type[C]) -> C:
    try:
        if len(text) <= MAX_CURSOR_CHARS:
            return msgspec.json.decode(base64.urlsafe_b64decode(text + "=="), type=shape)
    except (ValueError, msgspec.DecodeError):
        pass
    raise Invalid("Invalid format for field: cursor", "INVALID_FORMAT")


def page_of(
    places: Sequence[Place], limit: str | None, cursor: str | None, listing: str = ""
) -> tuple[list[str], str | None]:
    """The ids on one page, and the cursor of the next."""
    size = clamped(limit, DEFAULT_LIMIT, 1, MAX_LIST_LIMIT)
    after = decode_cursor(cursor, ListCursor).after if cursor else None
    rest = sorted((place for place in places if after is None or place < after), reverse=True)
    following = encode_cursor(ListCursor(rest[size - 1], listing)) if len(rest) > size else None
    return [row_id for _, row_id in rest[:size]], following


class DeviceListings:
    """Devices are listed by their last report, so one that reports between two pages would jump
    to the front and be skipped. A listing therefore keeps the order that it began with.
    """

    def __init__(self) -> None:
        self._orders: dict[str, list[Place]] = {}

    def page(
        self, devices: Sequence[Device], limit: str | None, cursor: str | None
    ) -> tuple[list[str], str | None]:
        listing = decode_cursor(cursor, ListCursor).listing if cursor else secrets.token_hex(8)
        order = self._orders.pop(listing, None) or [(last_seen(d), d.id) for d in devices]
        ids, following = page_of(order, limit, cursor, listing)
        if cursor or following:
            self._orders[listing] = order
        if len(self._orders) > MAX_LISTINGS:
            del self._orders[next(iter(self._orders))]
        return ids, following


def last_seen(device: Device) -> datetime:
    return (device.last_seen or device.registered_at).astimezone(UTC)
