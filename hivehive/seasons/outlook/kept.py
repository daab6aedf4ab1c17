"""Forecasts as they were made, and how far off they turned out to be."""

from collections.abc import Sequence
from datetime import date, timedelta

import msgspec

from hivehive.core.db import Db, Tx
from hivehive.measurements.devices import Device
from hivehive.seasons.chronicle import Chronicle, Spell
from hivehive.seasons.outlook import wire
from hivehive.seasons.outlook.broods import Brood, still_sealed, wintering
from hivehive.seasons.timing.milestones import timing
from hivehive.seasons.wire import Material

# Some nests never open. A forecast is judged without them once a photo is this far past its range.
WAIT_FOR_STRAGGLERS = timedelta(30)


class KeptForecast(msgspec.Struct, frozen=True):
    module_id: str
    made_on: date
    species: str | None
    plug: Material | None
    method: wire.Method
    first_day: date
    middle_day: date
    last_day: date
    years: list[int]
    nest_ids: list[int]

    @property
    def brood(self) -> Brood:
        return Brood(self.species, self.plug)

    def says_the_same(self, other: "KeptForecast") -> bool:
        return self == msgspec.structs.replace(other, made_on=self.made_on)


def kept_forecasts(db: Db, module_id: str, year: int | None) -> list[KeptForecast]:
    """Oldest first."""
    sql = """SELECT * FROM opening_forecasts
             WHERE module_id = ? AND coalesce(year(made_on) = ?, true) ORDER BY ALL"""
    return db.all(KeptForecast, sql, module_id, year)


def keep(tx: Tx, forecast: KeptForecast) -> None:
    """A later one of the same day takes the earlier one's place."""
    tx.run(
        """DELETE FROM opening_forecasts WHERE module_id = ? AND made_on = ?
           AND species IS NOT DISTINCT FROM ? AND plug IS NOT DISTINCT FROM ?""",
        forecast.module_id,
        forecast.made_on,
        *forecast.brood,
    )
    tx.insert("opening_forecasts", forecast)


def remove_forecasts(tx: Tx, device: Device) -> None:
    tx.run("DELETE FROM opening_forecasts WHERE module_id = ?", device.id)


def judged(forecast: KeptForecast, chronicle: Chronicle) -> wire.Forecast:
    nests = set(forecast.nest_ids)
    spells = [spell for spell in wintering(chronicle, forecast.made_on.year) if spell.nest in nests]
    is_late = max(chronicle.photos, default=date.min) >= forecast.last_day + WAIT_FOR_STRAGGLERS
    is_over = bool(spells) and (is_late or all(spell.opened_on for spell in spells))
    return wire.Forecast(
        module_id=forecast.module_id,
        made_on=forecast.made_on,
        species=forecast.species,
        plug=forecast.plug,
        method=forecast.method,
        years=forecast.years,
        first=forecast.first_day,
        middle=forecast.middle_day,
        last=forecast.last_day,
        nests=len(nests),
        still_sealed=len(still_sealed(chronicle, spells)),
        outcome=_outcome(forecast, spells) if is_over else None,
    )


def _outcome(forecast: KeptForecast, spells: Sequence[Spell]) -> wire.ForecastOutcome:
    ends = ((spell.opened_after, spell.opened_on) for spell in spells)
    opened = [(a, by) for a, by in ends if a and by and a.year <= forecast.made_on.year]
    half = timing(opened, min_events=1).at(50)
    eve, last = forecast.first_day - timedelta(1), forecast.last_day
    return wire.ForecastOutcome(
        opened=len(opened),
        inside=sum(eve <= after and eve < by <= last for after, by in opened),
        outside=sum(by <= eve or (after >= last and by > last) for after, by in opened),
        half=half,
        error_days=(half.date - forecast.middle_day).days if half and half.date else None,
    )
