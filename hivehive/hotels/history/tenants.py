"""Who may live in a hole, going by its plug, its width and the time of year. Central Europe's
commoner tenants; their ranges overlap, so these are suggestions and never findings."""

from collections.abc import Collection
from datetime import date, timedelta
from typing import NamedTuple

PLUGS = ("mud", "leaf", "resin", "pulp", "film")
# A width that follows from another hole's is off by about this much.
_PLAY_MM = 0.5


class Tenant(NamedTuple):
    name: str
    plugs: tuple[str, ...]
    narrowest_mm: float
    widest_mm: float
    first_month: int
    last_month: int

    def misfit(self, width_mm: float) -> float:
        return abs(width_mm - (self.narrowest_mm + self.widest_mm) / 2)


# The model calls pulp `leaf` too.
TENANTS = (
    Tenant("Hylaeus", ("film",), 2, 4, 5, 9),
    Tenant("Heriades", ("resin",), 3, 5, 6, 9),
    Tenant("Osmia adunca", ("mud",), 4, 6, 6, 8),
    Tenant("Osmia", ("pulp", "leaf"), 5, 6, 4, 8),
    Tenant("Osmia bicornis", ("mud",), 5, 8, 4, 6),
    Tenant("Osmia cornuta", ("mud",), 6, 11, 3, 5),
    Tenant("Megachile", ("leaf",), 5, 9, 6, 9),
    Tenant("Eumeninae", ("mud",), 3, 8, 5, 9),
)


def likely_tenants(plug: str | None, width_mm: float, months: Collection[int]) -> list[str]:
    """Best first. A plug that is unknown, or in the owner's own words, rules nobody out."""
    fitting = [
        tenant
        for tenant in TENANTS
        if (plug not in PLUGS or plug in tenant.plugs)
        and tenant.narrowest_mm - _PLAY_MM <= width_mm <= tenant.widest_mm + _PLAY_MM
        and any(tenant.first_month <= month <= tenant.last_month for month in months)
    ]
    return [tenant.name for tenant in sorted(fitting, key=lambda t: t.misfit(width_mm))]


def months_between(after: date | None, by: date) -> set[int]:
    """Those in which a plug can have been made; all of them if it was found there."""
    days = 366 if after is None else min(366, (by - after).days)
    return {(by - timedelta(back)).month for back in range(days + 1)}
