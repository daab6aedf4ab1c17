"""The training set: each rendered hotel photographed twice, at different times of the year."""

from dataclasses import replace

import numpy as np

from hivehive.simulate.scenes import (
    Conditions,
    Content,
    Hotel,
    Kind,
    Shot,
    any_contents,
    make_hotel,
    photograph,
)
from hivehive.simulate.scenes.fields import Rng, chance, pick, spread
from hivehive.simulate.scenes.flowers import pompons

Pair = tuple[Shot, Shot]

# Evaluation and tests use seeds below this.
_FIRST_SEED = 1_000_000
_SIZE = (384, 288)
_KINDS: tuple[Kind, ...] = (
    *("block", "block", "block", "block", "drilled", "drilled", "log", "log", "boards", "boards"),
    *("reed", "reed", "bamboo", "bamboo", "paper", "mixed", "none", "none", "none"),
)


def render_pair(seed: int, number: int) -> Pair:
    hotel_seed = _FIRST_SEED * (seed + 1) + number
    rng = np.random.default_rng(hotel_seed)
    kind = _KINDS[number % len(_KINDS)]
    holes = round(spread(rng, 5, pick(rng, (60, 200))))
    # Small views from close by are quick to render; wide ones show what stands around a hotel.
    is_wide = chance(rng, 0.45 if kind == "block" else 0.12)
    size = (512, 384) if is_wide else _SIZE
    hotel = make_hotel(
        kind, hotel_seed, size, holes=holes, mesh=chance(rng, 0.14), close=not is_wide
    )
    first, second = Conditions.by_hand(rng), Conditions.by_hand(rng)
    if chance(rng, 0.7):
        second = replace(first, seed=second.seed, weather=second.weather)
    second = replace(second, turn_deg=first.turn_deg + rng.normal(0, 4))
    return (
        photograph(hotel, _contents(rng, hotel), first),
        photograph(hotel, _contents(rng, hotel), second),
    )


def render_decoy(seed: int, number: int) -> Pair:
    """Flowers whose petals, one by one, pass for tubes: only their company gives them away."""
    hotel_seed = _FIRST_SEED * (seed + 1) + number
    rng = np.random.default_rng(hotel_seed)
    bed = make_hotel("none", hotel_seed, _SIZE, close=True, backdrop=pompons)
    return (
        photograph(bed, {}, Conditions.by_hand(rng)),
        photograph(bed, {}, Conditions(seed=number, flaws=0.1)),
    )


def _contents(rng: Rng, hotel: Hotel) -> dict[int, Content]:
    """With more bees than a photo is likely to catch, for they are the hardest to learn."""
    contents = any_contents(rng, hotel)
    if len(hotel.bores) > 8 and chance(rng, 0.3):
        for number in rng.integers(len(hotel.bores), size=3).tolist():
            contents[number] = "bee"
    return contents
