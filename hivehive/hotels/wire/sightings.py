from datetime import datetime

import msgspec


class HotelSighting(msgspec.Struct, rename="camel"):
    """`overdue`: it has a camera, and its last clear photo is much older than is usual for it."""

    module_id: str
    last_clear_at: datetime | None
    overdue: bool


class HotelSightings(msgspec.Struct):
    hotels: list[HotelSighting]
