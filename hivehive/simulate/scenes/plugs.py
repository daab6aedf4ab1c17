"""What a hole can hold, and how each plug is made."""

from typing import Literal, NamedTuple

from hivehive.simulate.scenes.fields import Field, Rgb, Rng, chance, colour, pick, spread
from hivehive.vision.holes import State

Content = Literal[
    "open", "hatched", "mud", "leaf", "resin", "film", "recessed", "bee", "covered", "painted"
]
PLUGS: tuple[Content, ...] = ("mud", "leaf", "resin", "film", "recessed")

_COLOURS: dict[str, tuple[Rgb, ...]] = {
    "mud": (
        (150, 125, 95),
        (120, 98, 75),
        (175, 160, 135),
        (140, 135, 125),
        (165, 115, 75),
        (92, 76, 60),
        (205, 190, 160),
    ),
    "leaf": ((95, 130, 55), (75, 90, 40), (135, 140, 65), (110, 85, 45), (66, 62, 38)),
    "resin": ((170, 115, 45), (115, 70, 35), (205, 175, 105), (85, 55, 35), (190, 180, 160)),
    "film": ((150, 145, 135), (110, 105, 100), (185, 180, 165)),
}


class Plug(NamedTuple):
    """Lengths are in radii. Only what lies between `opening` and `spill` is plugged."""

    red: float = 0.0
    green: float = 0.0
    blue: float = 0.0
    depth: float = 99.0
    spill: float = 0.0
    opening: float = -9.0
    rough: float = 0.0
    mottle: float = 0.0
    dome: float = 0.0
    gloss: float = 0.0
    seam: float = 0.0
    crevices: float = 0.0
    # A plug inside the bore can leave some of its stuff on the rim.
    smear: float = 0.0


def state_of(content: Content) -> State:
    if content in PLUGS:
        return "sealed"
    return "empty" if content in ("open", "hatched") else "undetermined"


def make_plug(rng: Rng, content: Content, wood: Field) -> Plug:
    """`wood` is the colour around the hole, which some plugs happen to match."""
    if content not in (*PLUGS, "hatched"):
        return Plug()
    material = content if content in _COLOURS else pick(rng, ("mud", "mud", "leaf", "resin"))
    shade = colour(rng, _COLOURS[material], 0.16)
    if chance(rng, 0.35):
        shade += (wood * rng.uniform(0.55, 1) - shade) * rng.uniform(0.5, 1)
    # A plug is seldom much brighter than the weathered wood around it.
    shade *= min(1.0, rng.uniform(0.5, 1.3) * max(0.35, wood.mean()) / shade.mean())
    # Damp mud and old pulp are darker.
    shade *= pick(rng, (1, rng.uniform(0.5, 1)))
    flush = chance(rng, 0.45 if material == "mud" else 0.3) and content != "recessed"
    depth = rng.uniform(0.7, 1.5) if content == "recessed" else rng.uniform(0.1, 0.8)
    # Any darker, and no camera could tell it from an open bore.
    darkest = min(0.2, 0.45 * wood.mean()) * (1 + 0.6 * depth * (not flush))
    shade = shade * max(1.0, darkest / shade.mean())
    pinhole = rng.uniform(0.08, 0.2) if chance(rng, 0.03) else -9.0
    # Deep in a bore, little of a surface's texture shows.
    texture = rng.uniform(0.6, 1) if flush else rng.uniform(0.2, 1)
    red, green, blue = shade.tolist()
    return Plug(
        red,
        green,
        blue,
        depth=0.0 if flush else depth,
        spill=rng.uniform(0.92, 1.2) if flush else 0.0,
        opening=rng.uniform(0.62, 0.9) if content == "hatched" else pinhole,
        rough=texture * (spread(rng, 0.2, 1.3) if material == "mud" else spread(rng, 0.08, 0.6)),
        mottle=texture * spread(rng, 0.03, 0.22),
        dome=rng.uniform(-1.1, 0.5),
        gloss=0.7 * rng.random() ** 2 if material in ("resin", "film") else 0.0,
        seam=pick(rng, (0.2, 0.4, 0.7) if flush else (0, 0.1, 0.5)) * rng.uniform(0.5, 1),
        smear=0.0 if flush else pick(rng, (0, rng.uniform(0.05, 0.3))),
        crevices=texture * pick(rng, (0, 0.2, 0.6)) * rng.random(),
    )
