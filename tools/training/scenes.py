"""The training set: each rendered hotel photographed twice, at different times of the year."""

from dataclasses import replace

import numpy as np

from hivehive.simulate.scenes import Conditions, Kind, Shot, any_contents, make_hotel, photograph
from hivehive.simulate.scenes.fields import chance, pick, spread

Pair = tuple[Shot, Shot]

# Evaluation and tests use seeds below this.
_FIRST_SEED = 1_000_000
_SIZE = (384, 288)
_KINDS: tuple[Kind, ...] = (
    *("block", "block", "block", "drilled", "drilled", "log", "log", "boards", "boards"),
    *("reed", "reed", "bamboo", "bamboo", "paper", "mixed", "none", "none", "none"),
)


def render_pair(seed: int, number: int) -> Pair:
    hotel_seed = _FIRST_SEED * (seed + 1) + number
    rng = np.random.default_rng(hotel_seed)
    kind = _KINDS[number % len(_KINDS)]
    holes = round(spread(rng, 5, pick(rng, (60, 200))))
    # A block's holes follow from its size, and the arms that hold it belong in the picture.
    size = pick(rng, (_SIZE, (512, 384))) if kind == "block" else _SIZE
    close = kind != "block" or chance(rng, 0.5)
    hotel = make_hotel(kind, hotel_seed, size, holes=holes, mesh=chance(rng, 0.16), close=close)
    first = Conditions.by_hand(rng)
    second = replace(Conditions.by_hand(rng), turn_deg=first.turn_deg + rng.normal(0, 5))
    return (
        photograph(hotel, any_contents(rng, hotel), first),
        photograph(hotel, any_contents(rng, hotel), second),
    )
