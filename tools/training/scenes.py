"""The training set: each rendered hotel photographed twice, at different times of the year."""

import io
import statistics
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from PIL import Image, ImageFilter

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
from tools.training.gadgets import perforated
from tools.training.traced.shots import trace_pair

Pair = tuple[Shot, Shot]

# Evaluation and tests use seeds below this.
_FIRST_SEED = 1_000_000
_FIRST_WORN, _FIRST_DECOY, _FIRST_BLOCK = 300_000, 600_000, 800_000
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
    """Petals that pass for tubes one by one, or a gadget's holes: their company gives them away."""
    hotel_seed = _FIRST_SEED * (seed + 1) + _FIRST_DECOY + number
    rng = np.random.default_rng(hotel_seed)
    backdrop = (pompons, perforated)[number % 2]
    bed = make_hotel("none", hotel_seed, _SIZE, close=True, backdrop=backdrop)
    return (
        photograph(bed, {}, Conditions.by_hand(rng)),
        photograph(bed, {}, Conditions(seed=number, flaws=0.1)),
    )


def render_block(seed: int, number: int) -> Pair:
    """A nest camera's own block, with plugs that lie deep and are hardly paler than the bores."""
    hotel_seed = _FIRST_SEED * (seed + 1) + _FIRST_BLOCK + number
    rng = np.random.default_rng(hotel_seed)
    block = make_hotel("block", hotel_seed, _SIZE, close=True)

    def shot() -> Shot:
        plugs: tuple[Content, ...] = ("recessed", "recessed", "recessed", "mud", "resin")
        sealed = rng.permutation(len(block.bores))[: rng.integers(1, 7)].tolist()
        conditions = Conditions(seed=int(rng.integers(2**31)), flaws=rng.uniform(0.4, 1))
        return photograph(block, {at: pick(rng, plugs) for at in sealed}, conditions)

    return shot(), shot()


def render_traced(seed: int, number: int) -> Pair:
    return trace_pair(_FIRST_SEED * (seed + 1) + number)


def render_worn(seed: int, number: int) -> Pair:
    return trace_pair(_FIRST_SEED * (seed + 1) + _FIRST_WORN + number, is_worn=True)


RENDERERS: dict[str, Callable[[int, int], Pair]] = {
    "painted": render_pair,
    "traced": render_traced,
    "worn": render_worn,
    "decoys": render_decoy,
    "blocks": render_block,
}


def from_afar(rng: Rng, pair: Pair) -> Pair:
    """The same photos with holes a few pixels wide, sharpened and compressed anew."""
    radius = statistics.median(hole.radius for hole in pair[0].holes)
    scale = min(0.8, spread(rng, 2.8, 6.5) / radius)
    sharpening = ImageFilter.UnsharpMask(rng.uniform(0.6, 1.5), int(rng.uniform(0, 110)), 0)
    quality = int(rng.uniform(55, 95))

    def shrunk(shot: Shot) -> Shot:
        width, height = (max(32, int(side * scale)) for side in shot.size)
        box = (0, 0, min(shot.size[0], width / scale), min(shot.size[1], height / scale))
        factor = width / box[2]
        image = Image.open(io.BytesIO(shot.jpeg)).resize((width, height), box=box)
        file = io.BytesIO()
        image.filter(sharpening).save(file, "JPEG", quality=quality)
        holes = (
            replace(h, x=h.x * factor, y=h.y * factor, radius=h.radius * factor) for h in shot.holes
        )
        return Shot(file.getvalue(), (width, height), tuple(holes))

    return shrunk(pair[0]), shrunk(pair[1])


def _contents(rng: Rng, hotel: Hotel) -> dict[int, Content]:
    """With more bees than a photo is likely to catch, for they are the hardest to learn."""
    contents = any_contents(rng, hotel)
    if len(hotel.bores) > 8 and chance(rng, 0.3):
        for number in rng.integers(len(hotel.bores), size=3).tolist():
            contents[number] = "bee"
    return contents
