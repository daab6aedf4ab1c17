import msgspec

from hivehive.core.wording import Language
from hivehive.hotels.history.wire import Year


class ReportQuery(msgspec.Struct):
    """Without a `year`, the latest with a clear photo; without a `language`, the station's.

    A report is made to be passed on. So with `access.private_photos` it holds whole photos only if
    `photos` asks for them. `notes` are there for whoever may read the notebook.
    """

    year: Year | None = None
    language: Language | None = None
    photos: bool | None = None
    notes: bool = True


class TimeLapseQuery(msgspec.Struct):
    """Without a `year`, all time."""

    year: Year | None = None
