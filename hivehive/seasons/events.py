from datetime import date

from hivehive.core.events import Event


class OpeningsNear(Event, frozen=True):
    """Sent every day from a week before a forecast's range. `brood` is its species or its plug."""

    name = "openings_near"
    module_id: str
    brood: str
    nests: int
    first: date
    last: date
    is_published_model: bool
