"""Which sealed nests are expected to open together, and when; and which should have. Pure."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from functools import cache
from typing import NamedTuple

from hivehive.seasons import wire
from hivehive.seasons.chronicle import Chronicle, Spell
from hivehive.seasons.outlook.own_years import from_own_years
from hivehive.seasons.outlook.published import from_published, model_for
from hivehive.seasons.outlook.window import Window

# A plug that is first seen before this month was made in the year before.
NESTING_FROM_MONTH = 3
# One whose hole was not seen empty that year most likely was, too, until this month.
EMERGED_BY_MONTH = 5
AUTUMN_FROM_MONTH = 9


class Brood(NamedTuple):
    """The nests of a species, or else those with one kind of plug."""

    species: str | None
    plug: wire.Material | None


def nesting_year(spell: Spell) -> int:
    """The latest in which the plug can have been made."""
    return spell.sealed_on.year - (spell.sealed_on.month < NESTING_FROM_MONTH)


def wintering(chronicle: Chronicle, year: int) -> list[Spell]:
    """Those of the year before that were still sealed at New Year, or were found so in spring."""
    new_year, spring_end = date(year, 1, 1), date(year, EMERGED_BY_MONTH, 1)

    def has_wintered(spell: Spell) -> bool:
        if new_year <= spell.sealed_on < spring_end and (spell.sealed_after or date.min) < new_year:
            return True
        return nesting_year(spell) == year - 1 and (spell.opened_on or date.max) >= new_year

    return [spell for spell in chronicle.spells if has_wintered(spell)]


def still_sealed(chronicle: Chronicle, spells: Sequence[Spell]) -> list[Spell]:
    """In the block that hangs there now, and with no opening in sight."""
    current = {block.id for block in chronicle.blocks if block.is_current}
    return [
        spell
        for spell in spells
        if not spell.opened_on
        and spell.layout_id in current
        and spell.nest not in chronicle.unconfirmed
    ]


def overdue(chronicle: Chronicle) -> list[Spell]:
    """A photo from after their second summer still shows them sealed."""
    last_photo = max(chronicle.photos, default=date.min)
    return [
        spell
        for spell in still_sealed(chronicle, chronicle.spells)
        if last_photo >= date(nesting_year(spell) + 1, AUTUMN_FROM_MONTH, 1)
    ]


def expect(
    chronicle: Chronicle, weather: Sequence[wire.WeatherDay], today: date
) -> dict[Brood, tuple[Window, list[int]]]:
    """With the nests that each forecast is about. A nest that nothing is known for has none."""
    earlier = [
        spell
        for year in chronicle.years
        for spell in wintering(chronicle, year)
        if year < today.year and spell.opened_on and spell.opened_on.year == year
    ]
    means = {day.date: day.mean_c for day in weather if day.mean_c is not None}
    sums = defaultdict(list)
    for day in weather:
        if day.degree_day_sum is not None:
            sums[day.date.year].append(day.degree_day_sum)

    @cache
    def best(species: str | None, plug: wire.Material) -> tuple[Brood, Window] | None:
        kin = [spell for spell in earlier if species and spell.species == species]
        if window := from_own_years(kin, sums, today):
            return Brood(species, None), window
        alike = [s for s in earlier if s.plug == plug or "unknown" in (s.plug, plug)]
        if window := from_own_years(alike, sums, today):
            return Brood(None, plug), window
        if (method := model_for(species)) and (window := from_published(method, means, today)):
            return Brood(species, None), window
        return None

    expected: dict[Brood, tuple[Window, list[int]]] = {}
    for spell in still_sealed(chronicle, wintering(chronicle, today.year)):
        if found := best(spell.species, spell.plug):
            brood, window = found
            expected.setdefault(brood, (window, []))[1].append(spell.nest)
    return expected
