"""Who nests in a simulated hotel, and when: a calendar that follows the simulated weather."""

from collections.abc import Iterator, Sequence
from datetime import UTC, date, datetime, time, timedelta
from random import Random
from typing import NamedTuple

from hivehive.simulate.climate import climate_at, warm_spell
from hivehive.simulate.scenes import Content, Hotel

# A hole that has opened stays so for at least this long.
VACANT_FOR = timedelta(days=32)
DAYS_EARLIER_PER_DEGREE = 4
_AFTERNOON = time(13, tzinfo=UTC)


class SimulatedTenant(NamedTuple):
    """Its usual days of the year: to leave the old nest, and to seal a new one."""

    plug: Content
    opens_around: int
    seals_around: int


RESIN_BEE = SimulatedTenant("resin", 166, 210)
LEAFCUTTER = SimulatedTenant("leaf", 156, 198)
MASON_BEE = SimulatedTenant("mud", 98, 134)
# From the narrowest holes to the widest.
_TENANTS = (RESIN_BEE, LEAFCUTTER, MASON_BEE, MASON_BEE)
# As the dashboard names the sizes of a four-size block.
_BLOCK_TENANTS = (RESIN_BEE, RESIN_BEE, LEAFCUTTER, MASON_BEE)


class SimulatedBrood(NamedTuple):
    """Each day is the first whose photo shows it. A brood that has died never opens."""

    hole: int
    plug: Content
    sealed_on: date
    opened_on: date


def plan_broods(hotel: Hotel, years: range, taken: float, seed: int) -> list[SimulatedBrood]:
    """`taken` is a free hole's chance in a year. More years add to the plan, and change nothing."""
    by_size = sorted(range(len(hotel.bores)), key=lambda hole: hotel.bores[hole].radius)
    tenants = _BLOCK_TENANTS if hotel.kind == "block" else _TENANTS
    return [
        brood
        for rank, hole in enumerate(by_size)
        for tenant in [tenants[rank * len(tenants) // len(by_size)]]
        for brood in _broods_of(hole, tenant, years, taken, Random(f"{seed} {hole}"))
    ]


def contents_on(day: date, broods: Sequence[SimulatedBrood]) -> dict[int, Content]:
    return {
        brood.hole: brood.plug if day < brood.opened_on else "hatched"
        for brood in broods
        if brood.sealed_on <= day
    }


def _broods_of(
    hole: int, tenant: SimulatedTenant, years: range, taken: float, chance: Random
) -> Iterator[SimulatedBrood]:
    free_from = date.min
    for year in years:
        # A new hotel takes a year to be found.
        is_taken = chance.random() < taken * (0.85 if year == years[0] else 1)
        due = _day(year, tenant.seals_around, chance.triangular(-28, 28))
        opens = _day(year + 1, tenant.opens_around, chance.triangular(-14, 14))
        has_died = chance.random() < 0.1
        if is_taken and free_from.year <= year:
            opened_on = date.max if has_died else _finest_day(opens)
            yield SimulatedBrood(hole, tenant.plug, _finest_day(max(due, free_from)), opened_on)
            free_from = opened_on if has_died else opened_on + VACANT_FOR


def _day(year: int, usual: int, own_delay: float) -> date:
    """Earlier after mild weeks."""
    day = date(year, 1, 1) + timedelta(usual)
    weeks_before = (datetime.combine(day - timedelta(7 * n), _AFTERNOON) for n in range(8))
    mildness = sum(map(warm_spell, weeks_before)) / 8
    return day + timedelta(round(own_delay - DAYS_EARLIER_PER_DEGREE * mildness))


def _finest_day(first: date) -> date:
    """The warmest of five days."""
    days = (first + timedelta(later) for later in range(5))
    return max(days, key=lambda day: climate_at(datetime.combine(day, _AFTERNOON)).temperature_c)
