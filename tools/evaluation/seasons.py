"""Whole rendered seasons, through the station's own alignment and status rules."""

import asyncio
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np

from hivehive.hotels.terms import ChangeKind
from hivehive.simulate.scenes import (
    KINDS,
    PLUGS,
    Conditions,
    Content,
    Kind,
    Weather,
    make_hotel,
    photograph,
)
from hivehive.simulate.scenes.fields import Rng, chance, pick
from hivehive.vision.model import Model
from tools.evaluation.figures import Figure
from tools.evaluation.follower import Follower, following
from tools.evaluation.identity import identity_figures
from tools.evaluation.matching import match

DAYS = 40
HOLES = 30
SEASONS_PER_KIND = 4

_FIRST_SEED = 7_000_000_000  # Far from any scene that the model was trained on.
_START = datetime(2026, 5, 1, 12, tzinfo=UTC)
_PLUGS: tuple[Content, ...] = (*PLUGS, "mud", "mud")
_WEATHERS: tuple[Weather, ...] = ("sun", "sun", "cloud", "cloud", "rain")


@dataclass(frozen=True)
class _Life:
    """The days on which a hole is sealed and opened; a negative one lies before the season."""

    plug: Content
    sealed_on: int | None
    opened_on: int | None

    @classmethod
    def random(cls, rng: Rng) -> "_Life":
        sealed_on = pick(rng, (None, None, None, -1, *rng.integers(3, DAYS - 4, 4).tolist()))
        opened_on = None
        if sealed_on is not None and sealed_on < DAYS - 10 and chance(rng, 0.4):
            opened_on = int(rng.integers(sealed_on + 5, DAYS - 4))
        return cls(pick(rng, _PLUGS), sealed_on, opened_on)

    def content(self, rng: Rng, day: int) -> Content:
        if chance(rng, 0.005):
            return "covered"
        if self.sealed_on is not None and self.sealed_on <= day < (self.opened_on or DAYS):
            return self.plug
        if chance(rng, 0.03):
            return "bee"
        return "hatched" if day >= (self.opened_on or DAYS) else "open"

    def events(self) -> dict[ChangeKind, int]:
        days: dict[ChangeKind, int | None] = {"sealed": self.sealed_on, "opened": self.opened_on}
        return {kind: day for kind, day in days.items() if day is not None and day >= 0}


def figures(model: Model, samples: Path | None) -> Iterator[Figure]:
    if samples:
        yield from asyncio.run(identity_figures(model, samples / "season"))
    total: Counter[str] = Counter()
    for kind in KINDS:
        if kind != "none":
            tally = asyncio.run(_seasons(model, kind))
            yield Figure(f"{kind}: events dated within a day", tally["dated"] / tally["events"])
            total += tally
    dated, false = total["dated"] / total["events"], 100 * total["false"] / total["nests"]
    yield Figure(f"All {total['events']} events: dated within a day", dated, at_least=0.974)
    yield Figure(f"False events per 100 of {total['nests']} nest-seasons", false, at_most=1)
    yield Figure("Sightings of a nest on another hole", total["slipped"], at_most=0)
    yield Figure("Layouts beyond one a hotel", total["layouts"], at_most=0)


async def _seasons(model: Model, kind: Kind) -> Counter[str]:
    tally: Counter[str] = Counter()
    async with following(model) as station:
        for number in range(SEASONS_PER_KIND):
            tally += await _season(station, kind, _FIRST_SEED + number)
    return tally


async def _season(station: Follower, kind: Kind, seed: int) -> Counter[str]:
    rng, module_id = np.random.default_rng([seed, KINDS.index(kind), 1]), str(seed)
    hotel = make_hotel(kind, seed, holes=HOLES, mesh=chance(rng, 0.1))
    lives = [_Life.random(rng) for _ in hotel.bores]
    holes_of: defaultdict[str, Counter[int]] = defaultdict(Counter)
    for day, conditions in enumerate(_conditions(rng)):
        contents = {hole: life.content(rng, day) for hole, life in enumerate(lives)}
        shot = photograph(hotel, contents, conditions)
        places = await station.show(module_id, shot.jpeg, _START + timedelta(day))
        nest_ids = list(places)
        for hole, at in match(shot.holes, list(places.values())).items():
            holes_of[nest_ids[at]][hole] += 1
    season = await station.season(module_id)
    hole_of = {nest_id: holes.most_common(1)[0][0] for nest_id, holes in holes_of.items()}
    untold = {(h, k): day for h, life in enumerate(lives) for k, day in life.events().items()}
    tally = Counter(nests=len(lives), events=len(untold), layouts=len(season.layouts) - 1)
    tally["slipped"] = sum(holes.total() - max(holes.values()) for holes in holes_of.values())
    for change in season.changes:
        if change.confirmed:
            true_day = untold.pop((hole_of.get(change.nest_id, -1), change.kind), None)
            if true_day is None:
                tally["false"] += 1
            else:
                tally["dated"] += abs((change.date - _START.date()).days - true_day) <= 1
    return tally


def _conditions(rng: Rng) -> Iterator[Conditions]:
    """A photo a day. The camera is knocked once, and now and then a frame is useless."""
    camera, knocked_on = Conditions(flaws=rng.uniform(0.1, 0.7)), rng.integers(5, DAYS - 5)
    for day in range(DAYS):
        if day == knocked_on:
            across, down = rng.uniform(-0.1, 0.1, 2).tolist()
            camera = replace(camera, shift=(across, down), turn_deg=rng.uniform(-10, 10))
        yield replace(
            camera,
            seed=day,
            weather="night" if chance(rng, 0.025) else pick(rng, _WEATHERS),
            defocus_px=6 if chance(rng, 0.025) else 0,
        )
